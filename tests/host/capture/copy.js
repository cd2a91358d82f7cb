/** A command that copies packets, refuses those that start with 0xff, and ends by printing its peak memory. */
import { transformPackets } from "../../../dist/host/cli/packets.js";
import { ThinwireError } from "../../../dist/host/errors.js";

const [input, output] = process.argv.slice(2);
await transformPackets({ input, output }, ({ bytes }) => {
  if (bytes[0] === 0xff) throw new ThinwireError("no-matching-rule");
  return [bytes];
});
console.error(`peak ${process.resourceUsage().maxRSS} KB`);
