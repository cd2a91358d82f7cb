/** The three buffers that a packet or an IKE message passes through. Nothing stays in them between calls. */
import { WITH_GATEWAY, WITH_ROHC } from "../base/build";
import { slice } from "../base/slice";

/** IPv6's minimum MTU on a board, Ethernet's on a desktop. */
export const LONGEST_PACKET = WITH_GATEWAY ? 1500 : 1280;
/** The most by which ROHC's header, feedback and ICV can lengthen a packet. */
const ROHC_ROOM = WITH_ROHC ? 168 : 0;
/** Adds a RuleID, outer IPv6 and UDP headers, and the most that any suite's ESP takes. */
export const LONGEST_MESSAGE = LONGEST_PACKET + 112 + ROHC_ROOM;
/** Free bytes in front of `messageBuffer`, where the link puts its headers. */
export const HEADROOM = 56;

/** What was just decrypted, or is about to be wrapped. */
export const plainBuffer = slice(memory.data(LONGEST_MESSAGE, 8), LONGEST_MESSAGE);
/** What was just decompressed. Sending never writes here, so a delivered packet may be sent back. */
export const packetBuffer = slice(memory.data(LONGEST_MESSAGE, 8), LONGEST_MESSAGE);
/** The message being built. */
export const messageBuffer = slice(memory.data(HEADROOM + LONGEST_MESSAGE, 8) + HEADROOM, LONGEST_MESSAGE);
