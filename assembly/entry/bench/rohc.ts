/** A voice call through both ends of a ROHC channel in O mode. The setup's packets settle it; a case is the next one. */
import { allocateBytes, openArena } from "../../base/arena";
import { failed } from "../../base/result";
import { EMPTY, equal, lengthOf, slice, take } from "../../base/slice";
import { Compressor } from "../../rohc/compressor";
import { MAX_SMALL_CID, Mode, Profile } from "../../rohc/constants";
import { Decompressor } from "../../rohc/decompressor";
import { nextField, nextNumber } from "./cases";

const ARENA_BYTES = 8192;
const BUFFER_BYTES = 256;
const PROFILES = (1 << Profile.Uncompressed) | (1 << Profile.Rtp) | (1 << Profile.Udp);

let compressor: Compressor | null = null;
let decompressor: Decompressor | null = null;
let packet = EMPTY;
let compressed = EMPTY;
let restored = EMPTY;
let compressedLength = 0;
let restoredLength = 0;

export function setup(): void {
  openArena(slice(memory.data(ARENA_BYTES, 8), ARENA_BYTES));
  compressed = allocateBytes(BUFFER_BYTES);
  restored = allocateBytes(BUFFER_BYTES);
  compressor = Compressor.create(MAX_SMALL_CID, false, PROFILES, 0);
  decompressor = Decompressor.create(MAX_SMALL_CID, false, PROFILES, 0);
  decompressor!.channel.mode = Mode.Optimistic;
  for (let count = nextNumber(); count > 0; count--) {
    compressNext();
    decompress();
  }
}

function loadPacket(): void {
  compressor!.takeFeedback(decompressor!.feedbackToSend());
  packet = nextField();
}

function compressNext(): void {
  loadPacket();
  compress();
}

function isRestored(): bool {
  return !failed(restoredLength) && equal(take(restored, restoredLength), packet);
}

function isRestorable(): bool {
  if (failed(compressedLength) || compressedLength >= lengthOf(packet)) return false;
  decompress();
  return isRestored();
}

export function compress(): void {
  compressedLength = compressor!.compress(packet, compressed);
}

export function decompress(): void {
  restoredLength = decompressor!.decompress(take(compressed, compressedLength), restored);
}

export { loadPacket as compress_prepare, isRestorable as compress_check };
export { compressNext as decompress_prepare, isRestored as decompress_check };
