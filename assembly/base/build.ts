/**
 * Compile-time switches, set with asc's `--use`. Code behind a false one is not compiled, and
 * neither are the `@lazy` tables that only it names.
 */
import { Feature } from "./feature";

/** Every slice access traps when out of bounds. For tests and fuzzing. */
export const CHECKED = THINWIRE_CHECKED != 0;

/** The target's RAM has no cache, so a table may be indexed by a secret. It has no SIMD either. */
export const CORTEX_M4 = THINWIRE_CORTEX_M4 != 0;

export const WITH_AES_CCM = (THINWIRE_FEATURES & Feature.AesCcm) != 0;
export const WITH_AES_GCM = (THINWIRE_FEATURES & Feature.AesGcm) != 0;
export const WITH_AES_CBC = (THINWIRE_FEATURES & Feature.AesCbc) != 0;
export const WITH_AES_CTR = (THINWIRE_FEATURES & Feature.AesCtr) != 0;
export const WITH_CHACHA20_POLY1305 = (THINWIRE_FEATURES & Feature.ChaCha20Poly1305) != 0;
export const WITH_NULL_ENCRYPTION = (THINWIRE_FEATURES & Feature.NullEncryption) != 0;
export const WITH_SHA1 = (THINWIRE_FEATURES & Feature.Sha1) != 0;
export const WITH_X25519 = (THINWIRE_FEATURES & Feature.X25519) != 0;
export const WITH_P256 = (THINWIRE_FEATURES & Feature.P256) != 0;
export const WITH_MODP2048 = (THINWIRE_FEATURES & Feature.Modp2048) != 0;
export const WITH_COAP = (THINWIRE_FEATURES & Feature.Coap) != 0;
export const WITH_ALL_FRAGMENTATION_MODES = (THINWIRE_FEATURES & Feature.AllFragmentationModes) != 0;
export const WITH_STOCK_PEERS = (THINWIRE_FEATURES & Feature.StockPeers) != 0;
export const WITH_MANUAL_KEYS = (THINWIRE_FEATURES & Feature.ManualKeys) != 0;
export const WITH_ROHC = (THINWIRE_FEATURES & Feature.Rohc) != 0;
export const WITH_ROHC_TCP = (THINWIRE_FEATURES & Feature.RohcTcp) != 0;
export const WITH_ROHC_OTHER_PROFILES = (THINWIRE_FEATURES & Feature.RohcOtherProfiles) != 0;
export const WITH_GATEWAY = (THINWIRE_FEATURES & Feature.Gateway) != 0;
export const WITH_TRACING = (THINWIRE_FEATURES & Feature.Tracing) != 0;
