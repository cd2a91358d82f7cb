/** Puts an emulated device on a gateway's local channel. */
import { createInterface } from "node:readline";
import { Request } from "../../assembly/link/serial-messages.js";
import { formatSocketAddress } from "../address.js";
import type { Connection, SocketAddress } from "../config/connection.js";
import { ThinwireError } from "../errors.js";
import { joinChannel } from "../gateway/radio/channel.js";
import { Board } from "../serial/board.js";
import { formatNotice } from "../serial/presentation.js";

function complain(error: unknown): void {
  if (!(error instanceof ThinwireError)) throw error;
  console.error(`thinwire: ${error.message}`);
}

/** Provisions the board and carries its frames. Its events are printed, and lines of input become datagrams. */
export async function joinBoard(port: string, connection: Connection, address: SocketAddress): Promise<void> {
  const board = await Board.open(port);
  // As on the air, nobody learns what the device made of a frame.
  const channel = joinChannel(address, (frame) => void board.request(Request.Frame, frame).catch(() => undefined));
  board.on("notice", (notice) => {
    if (notice.type === "frame-sent") channel.transmit(notice.bytes);
    else console.log(formatNotice(notice));
  });
  board.once("close", channel.close);
  await board.provisionDevice(connection).catch(async (error: unknown) => {
    await board.close();
    throw error;
  });
  const input = createInterface({ input: process.stdin });
  input.on("line", (line) => void board.sendDatagram(Buffer.from(line)).catch(complain));
  board.once("close", () => process.stdin.destroy());
  console.error(`conn ${connection.name} is on the channel at ${formatSocketAddress(address)}; type a line to send it`);
}
