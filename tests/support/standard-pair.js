import { connectionOf, Pair, SITES } from "./pair.js";

/**
 * A device that speaks standard IKE and ESP, behind a gateway without keys. The device's whole IPv6
 * packets come out in `pair.gateway.packets`, for some other implementation to answer.
 */
export function standardPair(settings, options) {
  const shared = { ...SITES, "x-carriage": "standard", "x-radio-region": "none", ...settings };
  return new Pair(connectionOf(shared), connectionOf(shared, { keying: { method: "none" } }), options);
}
