export { ThinwireError } from "./errors.js";
