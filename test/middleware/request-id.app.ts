import { Builder } from "edge-rack";
import { guarded } from "./samples/guards.ts";

export default new Builder().map("/all", guarded).toApp();
