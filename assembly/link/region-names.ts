/** The host compiles this file too. The numbers are stored on boards. */
export enum Region {
  /** No limit on airtime, for a bench or a wire. */
  None = 0,
  EU868 = 1,
  US915 = 2,
}
