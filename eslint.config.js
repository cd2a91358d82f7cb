import js from "@eslint/js";
import globals from "globals";
import typescript from "typescript-eslint";

/** The core's folders, lowest first. Each imports only from the layers before its own. */
const LAYERS = [
  ["base"],
  ["crc"],
  ["crypto"],
  ["wire"],
  ["schc"],
  ["rohc", "iphc", "vj"],
  ["ppp"],
  ["ipsec"],
  ["ike"],
  ["derive"],
  ["link"],
  ["endpoint"],
  ["entry"],
];

const importOrder = LAYERS.flatMap((layer, index) =>
  layer.map((folder) => {
    const forbidden = LAYERS.slice(index)
      .flat()
      .filter((other) => other !== folder);
    const regex = `^(\\.\\./)+(${[...forbidden, "host"].join("|")})/`;
    const message = `${folder}/ may import only the layers below it; see docs/architecture.md.`;
    return {
      files: [`assembly/${folder}/**`],
      rules: { "no-restricted-imports": ["error", { patterns: [{ regex, message }] }] },
    };
  }),
);

/** AssemblyScript allows decorators on functions and constants. TypeScript's parser must not see those. */
const assemblyScriptParser = {
  meta: { name: "assemblyscript" },
  parseForESLint: (code, options) =>
    typescript.parser.parseForESLint(
      code.replace(/@(inline|lazy|external\(.*?\))/g, (decorator) => " ".repeat(decorator.length)),
      options,
    ),
};

export default typescript.config(
  { ignores: ["dist", "build"] },
  js.configs.recommended,
  typescript.configs.recommended,
  { languageOptions: { globals: globals.node } },
  {
    files: ["host/**/*.ts", "scripts/**/*.ts"],
    rules: { "@typescript-eslint/explicit-function-return-type": ["error", { allowExpressions: true }] },
  },
  {
    files: ["assembly/**/*.ts", "tests/**/*.ts", "examples/**/*.ts"],
    languageOptions: { parser: assemblyScriptParser },
    // A u64 literal is exact in AssemblyScript.
    rules: { "no-loss-of-precision": "off" },
  },
  importOrder,
);
