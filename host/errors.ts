/** Bad input or a failed job. The message is for the user: what, where, and what to do. */
export class ThinwireError extends Error {
  override readonly name = "ThinwireError";

  /** @param reason A stable name for programs to test, such as "no-matching-rule". */
  constructor(
    readonly reason: string,
    message: string = reason.replaceAll("-", " "),
    options?: ErrorOptions,
  ) {
    super(message, options);
  }
}
