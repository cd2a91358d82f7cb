import { allocate, release } from "../base/arena";
import { ContextList } from "../base/context-list";
import { CHAIN_STORAGE, HeaderChain } from "./chain";
import { Context, contextStorage } from "./context";

/** The memory of either end: two separate CID spaces (RFC 2507 section 5.1), and the packet in hand. */
@unmanaged
export class Contexts<T extends Context> {
  protected tcp: ContextList<T>;
  protected nonTcp: ContextList<T>;
  protected scratch: HeaderChain;

  destroy(): void {
    this.tcp.destroy();
    this.nonTcp.destroy();
    release(this.scratch);
    release(this);
  }

  /** Releases this object too if the arena has no room. */
  protected open(): bool {
    const tcp = ContextList.create<T>(contextStorage());
    const nonTcp = ContextList.create<T>(contextStorage());
    const scratch = allocate<HeaderChain>(CHAIN_STORAGE);
    if (!tcp || !nonTcp || !scratch) {
      release(tcp);
      release(nonTcp);
      release(scratch);
      release(this);
      return false;
    }
    this.tcp = tcp;
    this.nonTcp = nonTcp;
    this.scratch = scratch;
    return true;
  }
}
