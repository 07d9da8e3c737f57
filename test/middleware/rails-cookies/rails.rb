# A Rails app that logs a visitor in, for real-rails.test.ts. It answers one request and prints its cookies.
require "rails"
require "action_controller/railtie"

class Shop < Rails::Application
  config.load_defaults Rails.version.to_f
  config.secret_key_base = ENV.fetch("SECRET_KEY_BASE")
  config.action_dispatch.cookies_serializer = ENV.fetch("SERIALIZER").to_sym
  config.action_dispatch.signed_cookie_digest = ENV["DIGEST"]
  config.session_store :cookie_store, key: "_shop_session"
  config.eager_load = false
  config.logger = Logger.new(nil)
  config.hosts.clear
end
Shop.initialize!

class LoginsController < ActionController::Base
  def create
    session[:user_id] ||= 2**62 + 1
    cookies.signed.permanent[:name] = "Zoë + <日本>" unless cookies.signed[:name]
    head :ok
  end
end
Shop.routes.draw { get "/" => "logins#create" }

response = Rack::MockRequest.new(Shop).get("/", "HTTP_COOKIE" => ENV.fetch("COOKIE"))
abort response.body unless response.ok?
print Array(response["set-cookie"]).flat_map(&:lines).map { |line| line[/[^;]*/] }.join("; ")
