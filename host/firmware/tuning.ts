/**
 * Which functions are compiled for speed. All others are compiled for size, which costs them
 * little. A name is the function's file and then its own name, as `measure` prints it.
 */
const FAST_FUNCTIONS: readonly RegExp[] = [/^assembly\/crypto\//, /^assembly\/crc\//];

/** The compiler's wrapper that fills in default arguments. Inlined, it comes to almost nothing. */
const DEFAULT_ARGUMENTS = /@varargs$/;

export function goalOf(name: string): "fast" | "compact" | "inline" {
  if (DEFAULT_ARGUMENTS.test(name)) return "inline";
  return FAST_FUNCTIONS.some((pattern) => pattern.test(name)) ? "fast" : "compact";
}
