/** QEMU's STM32F405 board, which has the F411's core, addresses, USART2 and TIM2. */

export const QEMU = "qemu-system-arm";

/** @param serial QEMU's name for what USART2 is connected to. */
export function qemuArguments(image: string, serial: "stdio" | "pty" | "null"): string[] {
  return [
    "-M",
    "netduinoplus2",
    "-display",
    "none",
    "-monitor",
    "none",
    "-serial",
    "null",
    "-serial",
    serial,
    "-kernel",
    image,
  ];
}
