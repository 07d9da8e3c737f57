/** A `.dev.vars` with every form of line. serve.test.ts checks that wrangler reads it as `DEV_VARS_READ` too. */
export const DEV_VARS = [
  "\ufeff# a comment",
  "PLAIN=é b ",
  'export SPACED = "x\\ny" # why',
  "SINGLE='a#b\\n'",
  "CUT=a#b",
  "not an assignment",
  'KEY="one\r\nINNER=two"',
  "EMPTY=",
  "DOLLAR=$PLAIN",
  "COLON: y",
  'JSON={"a":"b"}',
  "BASE64=YQ==",
  "TWICE=1",
  "TWICE=2",
].join("\r\n");

export const DEV_VARS_READ = {
  PLAIN: "é b",
  SPACED: "x\ny",
  SINGLE: "a#b\\n",
  CUT: "a",
  KEY: "one\nINNER=two",
  EMPTY: "",
  DOLLAR: "$PLAIN",
  COLON: "y",
  JSON: '{"a":"b"}',
  BASE64: "YQ==",
  TWICE: "2",
};
