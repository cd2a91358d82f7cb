/** Joins every measured module, to show what a call from C costs. */
export function nothing(): void {}
