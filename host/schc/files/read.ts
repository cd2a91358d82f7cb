/** Reads a rule file, telling its format by its content. */
import { createRequire } from "node:module";
import { ThinwireError } from "../../errors.js";
import { readTextFile } from "../../text.js";
import { checkRules, missingFields } from "../check.js";
import { encodeRules } from "../encoding.js";
import { factsOf } from "../fields.js";
import { appliesTo, type CompressionRule, LIMITS, type Rule, ruleName } from "../rules.js";
import { readOpenSchcRules } from "./openschc.js";
import { readYangRules } from "./yang-read.js";

const DEEPEST_XML = 32;

export interface RuleFile {
  readonly rules: readonly Rule[];
  /** What was ignored, for the user. */
  readonly notes: readonly string[];
}

const malformed = (problem: string): ThinwireError => new ThinwireError("bad-rule-file", problem);

function parseXml(text: string): unknown {
  // Loaded only when needed, so that the command line starts fast.
  const { XMLParser, XMLValidator } = createRequire(import.meta.url)(
    "fast-xml-parser",
  ) as typeof import("fast-xml-parser");
  if (text.includes("<!DOCTYPE")) throw malformed("a DOCTYPE is not supported");
  const verdict = XMLValidator.validate(text);
  if (verdict !== true)
    throw malformed(`line ${verdict.err.line}: not well-formed XML: ${verdict.err.msg.slice(0, 200)}`);
  try {
    return new XMLParser({ parseTagValue: false, ignorePiTags: true, maxNestedTags: DEEPEST_XML }).parse(text);
  } catch (error) {
    throw malformed(`this XML cannot be read: ${(error as Error).message}`);
  }
}

function parseJson(text: string): unknown {
  try {
    return JSON.parse(text);
  } catch (error) {
    const { message } = error as Error;
    const position = /position (\d+)/.exec(message)?.[1];
    const line = position && `line ${text.slice(0, Number(position)).split("\n").length}: `;
    throw malformed(`${line ?? ""}not valid JSON: ${message.replace(/ in JSON at.*/, "").replace(/\s+/g, " ")}`);
  }
}

function inFile<T>(name: string, read: () => T): T {
  try {
    return read();
  } catch (error) {
    throw error instanceof ThinwireError ? new ThinwireError(error.reason, `${name}: ${error.message}`) : error;
  }
}

/** RFC 9363 as JSON or XML, or OpenSCHC's JSON. `name` goes into messages. */
export function parseRules(text: string, name = "the rules"): RuleFile {
  return inFile(name, () => {
    if (text.trim() === "") throw malformed("it is empty");
    const document = text.trimStart().startsWith("<") ? parseXml(text.trimStart()) : parseJson(text);
    const notes: string[] = [];
    const rules = readYangRules(document) ?? readOpenSchcRules(document, notes);
    if (!rules?.length) throw malformed("it holds no rules; expected RFC 9363 JSON or XML, or OpenSCHC JSON");
    checkRules(rules);
    return { rules, notes: notes.map((note) => `${name}: ${note}`) };
  });
}

export function readRuleFile(path: string): RuleFile {
  return parseRules(readTextFile(path, LIMITS.fileBytes), path);
}

function checkCoapHeader(rule: CompressionRule): void {
  const directions = (["up", "down"] as const).filter((way) => rule.entries.some((entry) => appliesTo(entry, way)));
  const gaps = directions.map((way) => missingFields(rule, way).filter((field) => factsOf(field).protocol === "coap"));
  if (gaps.every((gap) => gap.length > 0)) {
    throw new ThinwireError("bad-rule", `${ruleName(rule)}: it does not describe ${gaps[0]!.join(", ")}`);
  }
}

/**
 * The CoAP entries of a file's rules, encoded, to extend the rules that an SA yields. The SA settles
 * IPv6 and UDP, so entries for those are left out, and so are rules that say nothing of CoAP.
 */
export function readApplicationRules(path: string): Uint8Array {
  const rules = readRuleFile(path).rules.flatMap((rule) => {
    if (rule.nature !== "compression") return [];
    const entries = rule.entries.filter((entry) => factsOf(entry.field).protocol === "coap");
    return entries.length > 0 ? [{ ...rule, entries }] : [];
  });
  return inFile(path, () => {
    if (rules.length === 0) throw malformed("no rule in it has CoAP entries");
    rules.forEach(checkCoapHeader);
    return encodeRules(rules);
  });
}
