import * as estree from "prettier/plugins/estree";
import * as typescript from "prettier/plugins/typescript";

const MARK = "decorator:";
const printer = estree.printers.estree;

/** TypeScript has no decorators on functions and constants, so they pass through its parser as comments. */
const assemblyScript = {
  parsers: {
    typescript: {
      ...typescript.parsers.typescript,
      astFormat: "assemblyscript",
      preprocess: (text) => text.replace(/(?<=^(?:@\w+ )*)(@(?:inline|lazy|external\(.*?\)))\s+/gm, `//${MARK}$1\n`),
    },
  },
  printers: {
    assemblyscript: {
      ...printer,
      printComment: (path, options) =>
        path.node.value.startsWith(MARK) ? path.node.value.slice(MARK.length) : printer.printComment(path, options),
    },
  },
};

export default {
  printWidth: 120,
  overrides: [
    { files: ["assembly/**/*.ts", "tests/**/*.ts", "examples/**/*.ts"], options: { plugins: [assemblyScript] } },
  ],
};
