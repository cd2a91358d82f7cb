/**
 * Which functions are compiled for speed. All others are compiled for size, which costs them
 * little. A name is the function's file and then its own name, as `measure` prints it.
 */
export const FAST_FUNCTIONS: readonly RegExp[] = [/^assembly\/crypto\//, /^assembly\/crc\//];
