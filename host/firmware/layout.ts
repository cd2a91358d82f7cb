/** How the board's RAM is laid out: linear memory, its guard, the stack, then WAMR's pool and C's variables. */

export const FLASH_ADDRESS = 0x08000000;
export const RAM_ADDRESS = 0x20000000;
/** The unused bytes at each end of linear memory; see boards/aot/compiler.h. */
export const GUARD_BYTES = 256;
/** Over twice what the default image can use, which leaves room for more features and an application. */
export const STACK_BYTES = 4096;

/** What the default image may take. */
export const FLASH_BUDGET_BYTES = 200 * 1024;
export const RAM_BUDGET_BYTES = 48 * 1024;

export function roundUp(value: number, multiple: number): number {
  return Math.ceil(value / multiple) * multiple;
}

export function instanceAddress(memoryBytes: number): number {
  return RAM_ADDRESS + memoryBytes + GUARD_BYTES + STACK_BYTES;
}
