/** The module in a board's image. Its imports are in link/hal.ts. */
export { poll, start } from "../endpoint/board/main-loop";
