// Parse an AsyncAPI document with the official parser; fail on any error or warning.
const { Parser, fromFile } = require("@asyncapi/parser");

const WARNING = 1;

async function main(path) {
  const { document, diagnostics } = await fromFile(new Parser(), path).parse();
  const faults = diagnostics.filter(({ severity }) => severity <= WARNING);
  for (const fault of faults) {
    console.error(`${path}: ${fault.path.join(".")}: ${fault.message}`);
  }
  if (!document || faults.length) {
    process.exit(1);
  }
  console.log(`${path}: valid, ${document.channels().length} topics`);
}

main(process.argv[2]);
