/** Milliseconds on the embedder's clock, which never goes back. The core has no clock of its own. */
export type Instant = i64;

export const NEVER: Instant = i64.MAX_VALUE;
