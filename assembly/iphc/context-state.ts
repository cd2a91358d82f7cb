/** CONTEXT_STATE, by which a decompressor asks for full headers (RFC 2507 section 10.2, RFC 2508 section 3.3.5). */
import { Reader } from "../base/reader";
import { Writer } from "../base/writer";
import { Context, GENERATION_MASK } from "./context";

export const enum StateType {
  SmallCidRtp = 1,
  LargeCidRtp = 2,
  TcpHeaderRequest = 3,
}

const INVALID_FLAG: u32 = 0x80;

export function writeContextState(type: StateType, context: Context, output: Writer): void {
  output.u8(type);
  output.u8(1);
  output.number(context.id, type == StateType.LargeCidRtp ? 2 : 1);
  if (type == StateType.TcpHeaderRequest) return;
  output.u8(INVALID_FLAG | context.linkSequence);
  output.u8(context.generation);
}

/** One context's entry in the list. */
@unmanaged
export class StateBlock {
  cid: i32;
  /** False in a block that is only advisory. */
  invalid: bool;
  generation: u32;

  read(type: StateType, input: Reader): void {
    const isTcp = type == StateType.TcpHeaderRequest;
    this.cid = input.number(type == StateType.LargeCidRtp ? 2 : 1);
    this.invalid = isTcp || (input.u8() & INVALID_FLAG) != 0;
    this.generation = isTcp ? 0 : input.u8() & GENERATION_MASK;
  }
}
