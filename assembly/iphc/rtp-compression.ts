/** What IPHC does with UDP. The values are RFC 3544's suboption types. The host compiles this file too. */
export enum RtpCompression {
  None = 0,
  /** RFC 2508. */
  Basic = 1,
  /** RFC 3545. */
  Enhanced = 2,
}

export const DEFAULT_REPETITIONS = 2;
/** Beyond this, the 4-bit link sequence number cannot tell a late packet from a gap. */
export const MOST_REPETITIONS = 7;
