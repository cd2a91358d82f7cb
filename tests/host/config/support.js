import { mkdirSync, mkdtempSync, writeFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { formatIpv6 } from "../../../dist/host/address.js";
import { parseConnection } from "../../../dist/host/config/read.js";
import { scratchFolder } from "../../support/environment.js";

const scratch = scratchFolder();

export const KEY = "a key that is long enough to pass";
export const BASE = "conn c\n left=2001:db8::1\n right=2001:db8::2\n";

/** The smallest connection, with these lines added from line 4 on. */
export const withLines = (...lines) => parseConnection(BASE + lines.map((line) => ` ${line}\n`).join(""));

/** Writes files into a new folder, and gives the path of the first. */
export function writeFiles(files) {
  const folder = mkdtempSync(join(scratch, "conf-"));
  for (const [name, content] of Object.entries(files)) {
    mkdirSync(dirname(join(folder, name)), { recursive: true });
    writeFileSync(join(folder, name), content);
  }
  return join(folder, Object.keys(files)[0]);
}

export function describeSelectors(selectors) {
  return selectors.map(({ addresses: { first, last }, protocol, ports }) => {
    const portText = ports === "opaque" ? ports : `${ports.first}-${ports.last}`;
    return `${formatIpv6(first)}-${formatIpv6(last)} ${protocol} ${portText}`;
  });
}
