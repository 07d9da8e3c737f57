import { arachnid, showExceptions } from "edge-rack";

export default showExceptions(arachnid());
