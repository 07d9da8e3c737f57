import { Builder } from "edge-rack";
import { usual } from "./samples/responses.ts";

export default new Builder().run(usual()).toApp();
