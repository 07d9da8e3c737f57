require "sinatra/base"
require "webrick"

class Shop < Sinatra::Base
  set :app_file, __FILE__
  renders = Hash.new(0)
  price = "10"

  get "/product" do
    cache_control :public, max_age: 600
    "price #{price}, render #{renders[:product] += 1}"
  end

  post "/product" do
    price = params[:price]
    redirect "/product"
  end

  get "/checked" do
    cache_control :public, :no_cache
    etag "v1"
    "render #{renders[:checked] += 1}"
  end

  get "/account" do
    user = request.env["HTTP_X_USER"]
    response.set_cookie "user", user
    expires 600
    "hello #{user}"
  end

  get("/file") { send_file __FILE__, type: "text/plain", last_modified: Time.now - 86_400 }
end

Rack::Handler::WEBrick.run(Shop, Host: "127.0.0.1", Port: 0, AccessLog: [])
