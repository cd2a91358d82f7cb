/** Rewrites a module so that it hashes every branch condition, and optionally every address, that it meets. */
import binaryen from "binaryen";

const TRACER = `
  (global $trace (mut i64) (i64.const 0))
  (export "takeTrace" (func $takeTrace))
  (func $takeTrace (result i64) (local $old i64)
    (local.set $old (global.get $trace)) (global.set $trace (i64.const 0)) (local.get $old))
  (func $note (param $value i32) (result i32)
    (global.set $trace (i64.add (i64.extend_i32_u (local.get $value))
      (i64.rotl (i64.mul (global.get $trace) (i64.const 0x9e3779b97f4a7c15)) (i64.const 29))))
    (local.get $value))`;

function parse(text) {
  const stack = [[]];
  for (const token of text.match(/"(?:\\.|[^"\\])*"|[()]|[^\s()]+/g)) {
    if (token === "(") stack.push([]);
    else if (token === ")") stack.at(-2).push(stack.pop());
    else stack.at(-1).push(token);
  }
  return stack[0][0];
}

/** A `select` counts as a branch, since a compiler may make one of it. */
function watchedOperands(operator, operands, withAddresses) {
  if (operator === "if") return operands.slice(0, 1);
  if (["br_if", "br_table", "select"].includes(operator)) return operands.slice(-1);
  if (operator === "memory.copy") return operands;
  if (operator === "memory.fill") return [operands[0], operands[2]];
  return withAddresses && /\.(load|store)/.test(operator) ? operands.slice(0, 1) : [];
}

function print(node, withAddresses) {
  if (!Array.isArray(node)) return node;
  const operands = node.filter((child) => Array.isArray(child) && child[0] !== "result");
  const watched = watchedOperands(node[0], operands, withAddresses);
  const printChild = (child) => {
    const text = print(child, withAddresses);
    return watched.includes(child) ? `(call $note ${text})` : text;
  };
  return `(${node.map(printChild).join(" ")})`;
}

/** The result exports `takeTrace`, which gives the hash so far and starts a new one. */
export function withTracing(binary, { withAddresses }) {
  const text = print(parse(binaryen.readBinary(binary).emitText()), withAddresses);
  const traced = binaryen.parseText(`${text.slice(0, -1)}${TRACER})`);
  traced.setFeatures(binaryen.Features.SIMD128 | binaryen.Features.BulkMemory | binaryen.Features.SignExt);
  return traced.emitBinary();
}
