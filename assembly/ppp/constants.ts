/** Numbers that the core and the host share. The host compiles this file too. */

/** Values of the IP-Compression-Protocol option, as bits of a set. The lowest is the most preferred. */
export enum Compression {
  Rohc = 1,
  Iphc = 2,
  Vj = 4,
}

export enum Phase {
  Establishing = 0,
  /** LCP is open. */
  Network = 1,
  Terminating = 2,
  /** Nothing more is sent unless the peer starts afresh. */
  Finished = 3,
}

export const DEFAULT_MRU = 1500;
