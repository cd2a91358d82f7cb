/** The commands of `thinwire console`. */
import { setTimeout as sleep } from "node:timers/promises";
import { ThinwireError } from "../errors.js";
import { Board } from "./board.js";
import { KeptBoard } from "./kept-board.js";
import { descriptionAsJson, descriptionRows, formatNotice, noticeAsJson } from "./presentation.js";
import type { BoardNotice } from "./reports.js";

/** What a command found, for people and for programs. */
export interface Outcome {
  readonly rows: readonly (readonly [string, string | number])[];
  readonly json: object;
}

interface ConsoleCommand {
  readonly argument?: string;
  readonly help: string;
  run(board: Board, argument: string, signal: AbortSignal): Promise<Outcome | void>;
}

/** What setTimeout can wait for, about 24 days. */
const LONGEST_WATCH_MS = 2 ** 31 - 1;

function parseHex(text: string): Uint8Array {
  const digits = text.replace(/\s/g, "");
  if (!/^([0-9a-f]{2})+$/i.test(digits)) throw new ThinwireError("bad-hex", "give pairs of hex digits, such as 01ff");
  return Buffer.from(digits, "hex");
}

async function watch(seconds: string, signal: AbortSignal): Promise<void> {
  if (!/^(\d{1,6}(\.\d+)?)?$/.test(seconds)) throw new ThinwireError("bad-duration", "give seconds, such as 30");
  do await sleep(seconds ? Number(seconds) * 1000 : LONGEST_WATCH_MS, undefined, { signal }).catch(() => undefined);
  while (!seconds && !signal.aborted);
}

const COMMANDS = new Map<string, ConsoleCommand>(
  Object.entries({
    status: {
      help: "build, role, radio and last fault",
      run: (board) =>
        board.describe().then((found) => ({ rows: descriptionRows(found), json: descriptionAsJson(found) })),
    },
    counters: {
      help: "what was refused or went wrong, by reason",
      async run(board) {
        const counters = await board.counters();
        const rows = Object.entries(counters);
        return { rows: rows.length > 0 ? rows : [["nothing was refused", ""]], json: counters };
      },
    },
    send: {
      argument: "TEXT",
      help: "send a UDP datagram",
      run: (board, text) => board.sendDatagram(Buffer.from(text)),
    },
    "send-hex": { argument: "HEX", help: "the same, in hex", run: (board, text) => board.sendDatagram(parseHex(text)) },
    packet: {
      argument: "HEX",
      help: "send a whole IPv6 packet",
      run: (board, text) => board.sendPacket(parseHex(text)),
    },
    watch: { argument: "[SECONDS]", help: "only show events", run: (_, seconds, signal) => watch(seconds, signal) },
    restart: { help: "restart the board", run: (board) => board.restart() },
    help: { help: "this list", run: async () => ({ rows: commandRows(), json: Object.fromEntries(commandRows()) }) },
  } satisfies Record<string, ConsoleCommand>),
);

export function commandRows(): [string, string][] {
  return [...COMMANDS].map(([name, { argument, help }]) => [`${name} ${argument ?? ""}`, help]);
}

export interface ConsoleOutput {
  event(text: string, json: object): void;
  /** News of the line itself. */
  note(text: string): void;
}

/** Shows a board's events and runs commands on it, also across an unplugging. */
export class BoardConsole {
  private readonly board: KeptBoard;
  private readonly closing = new AbortController();

  private constructor(port: string | undefined, output: ConsoleOutput) {
    const show = (notice: BoardNotice): void => output.event(formatNotice(notice), noticeAsJson(notice));
    this.board = new KeptBoard({
      connect: async () => (await Board.open(port)).on("notice", show),
      lost: (cause) => output.note(`${cause.message} Waiting for it.`),
      regained: () => output.note("the board is back"),
    });
  }

  static async open(port: string | undefined, output: ConsoleOutput): Promise<BoardConsole> {
    const opened = new BoardConsole(port, output);
    await opened.board.open();
    return opened;
  }

  async run(line: string): Promise<Outcome | void> {
    const [, name = "", argument = ""] = /^\s*(\S*) ?(.*)$/s.exec(line) ?? [];
    if (name === "") return;
    const command = COMMANDS.get(name);
    if (!command) {
      const names = [...COMMANDS.keys()].join(", ");
      throw new ThinwireError("unknown-command", `there is no command ${JSON.stringify(name)}; try ${names}`);
    }
    return command.run(this.board.current, argument, this.closing.signal);
  }

  close(): Promise<void> {
    this.closing.abort();
    return this.board.close();
  }
}
