/** Reads connections from ipsec.conf and their keys from ipsec.secrets. docs/configuration.md has the syntax. */
import { existsSync } from "node:fs";
import { dirname, join } from "node:path";
import { ThinwireError } from "../errors.js";
import { decodeText } from "../text.js";
import { Conn } from "./conn.js";
import type { CompressionMode, Connection, Exception } from "./connection.js";
import { connectionOf } from "./defaults.js";
import { excerpt, Notes, refusal, suggestion } from "./diagnostics.js";
import { exceptionOf } from "./ends.js";
import { KeyRing, standInKeying, type Unkeyed } from "./keying.js";
import { type Line, LineReader } from "./lines.js";
import { Secrets } from "./secrets.js";
import { type Section, Sections } from "./sections.js";
import { isIpv4Text } from "./selectors.js";

const MAX_EXCEPTION_CONNS = 256;
const NAMES_SHOWN = 8;
const EXCEPTION_TYPES = /^(passthrough|pass|drop|reject)$/i;

export interface ConfigurationOptions {
  /** The name of the connection, if there are several. */
  readonly conn?: string;
  /** The path of the secrets, by default ipsec.secrets beside the configuration. For `parseConnection`, their text. */
  readonly secrets?: string;
  /** Takes the place of `x-schc-mode`. */
  readonly mode?: CompressionMode;
  /** Where this is false, no secret is read and the connection gets a random key that no peer has. */
  readonly needSecrets?: boolean | ((connection: Omit<Connection, "keying">) => boolean);
}

interface Source {
  readonly name: string;
  /** Absent if there is nothing to read. */
  readonly lines?: (reader: LineReader) => Iterable<Line>;
}

class Configuration {
  readonly notes = new Notes();
  private readonly sections: Sections;
  /** The sections that are connections, and not templates or exceptions. */
  private readonly candidates: Section[] = [];
  private readonly exceptions: Exception[] = [];
  private keyRing?: KeyRing;

  constructor(
    private readonly source: Required<Source>,
    private readonly secrets: Source,
    private readonly options: ConfigurationOptions,
  ) {
    this.sections = new Sections(source.lines(new LineReader(this.notes)), this.notes);
    const { all } = this.sections;
    const parents = new Set(all.flatMap(({ also }) => also.map(({ value }) => value)));
    const usesAuto = all.some(({ own }) => own.has("auto"));
    for (const section of all) {
      const settings = this.sections.settingsOf(section);
      const standsAlone = settings.has("left") && settings.has("right") && (settings.has("auto") || !usesAuto);
      if (parents.has(section.name) && !standsAlone) continue;
      if (section.own.get("auto")?.value.toLowerCase() === "ignore") continue;
      if (EXCEPTION_TYPES.test(settings.get("type")?.value ?? "")) this.addException(section);
      else this.candidates.push(section);
    }
  }

  one(): Connection {
    const { conn: name } = this.options;
    const choices = this.candidates.length > 0 ? this.candidates : this.sections.all;
    const names = choices.map((each) => each.name);
    const section = name === undefined ? (choices.length === 1 ? choices[0] : undefined) : this.sections.find(name);
    if (section) return this.build(section, this.candidates.indexOf(section) + 1 || this.candidates.length + 1);
    if (choices.length === 0) throw this.empty();
    const list = `${names.slice(0, NAMES_SHOWN).join(", ")}${names.length > NAMES_SHOWN ? ", ..." : ""}`;
    const cause = name === undefined ? `has ${names.length} connections` : `has no conn ${excerpt(name)}`;
    const message = `${this.source.name} ${cause}; pick one of ${list} with --conn${suggestion(name ?? "", names)}`;
    throw new ThinwireError("no-such-connection", message);
  }

  every(): Connection[] {
    if (this.options.conn !== undefined) return [this.one()];
    if (this.candidates.length === 0) throw this.empty();
    const holders = new Map<number, string>();
    return this.candidates.map((section, index) => {
      const connection = this.build(section, index + 1);
      const { linkAddress, name } = connection;
      const holder = holders.get(linkAddress);
      if (holder)
        throw refusal(section, `conn ${name} and conn ${holder} both have x-link-address=${linkAddress}; change one`);
      holders.set(linkAddress, name);
      return connection;
    });
  }

  private empty(): ThinwireError {
    return new ThinwireError("no-such-connection", `${this.source.name} has no connection; add a "conn NAME" section`);
  }

  private addException(section: Section): void {
    const settings = this.sections.settingsOf(section);
    if (
      ["left", "right", "leftsubnet", "rightsubnet"].some((keyword) => isIpv4Text(settings.get(keyword)?.value ?? ""))
    ) {
      this.notes.add(section, `conn ${section.name} is ignored: it is about IPv4`);
    } else if (this.exceptions.push(exceptionOf(new Conn(section, settings, this.notes))) > MAX_EXCEPTION_CONNS) {
      throw refusal(section, `over the limit of ${MAX_EXCEPTION_CONNS} passthrough and drop conns`);
    }
  }

  private build(section: Section, position: number): Connection {
    const conn = new Conn(section, this.sections.settingsOf(section), this.notes);
    if (conn.values.type === "bypass" || conn.values.type === "discard") {
      throw conn.refusal("type", "this conn has no SA; a connection is of type tunnel or transport");
    }
    const connection = connectionOf(conn, position, this.exceptions, this.options.mode);
    return { ...connection, keying: this.keying(conn, connection) };
  }

  private keying(conn: Conn, connection: Unkeyed): Connection["keying"] {
    const { needSecrets = true } = this.options;
    const { name, lines } = this.secrets;
    const method = conn.values["x-keying"];
    // The rules of a manual SA hold its SPIs, so those are read if they are at hand.
    const wanted =
      typeof needSecrets === "function" ? needSecrets(connection) : needSecrets || (method === "manual" && lines);
    if (method === "none" || !wanted) return standInKeying(conn, connection);
    if (!lines) {
      const advice = 'write one with the line : PSK "YOUR KEY", or name another with --secrets';
      throw new ThinwireError("no-secret", `conn ${connection.name} needs a key, but there is no ${name}; ${advice}`);
    }
    this.keyRing ??= new KeyRing(new Secrets(lines(new LineReader(this.notes)), this.notes), name, this.notes);
    return this.keyRing.keying(conn, connection);
  }
}

function fromFiles(path: string, options: ConfigurationOptions): Configuration {
  const secrets = options.secrets ?? join(dirname(path), "ipsec.secrets");
  const fileSource = (name: string): Required<Source> => ({ name, lines: (reader) => reader.file(name) });
  return new Configuration(fileSource(path), existsSync(secrets) ? fileSource(secrets) : { name: secrets }, options);
}

/** Every connection of a file, as a gateway needs them. A note is a line for the user about something ignored or assumed. */
export function readConnections(
  path: string,
  options: ConfigurationOptions = {},
): { connections: Connection[]; notes: string[] } {
  const configuration = fromFiles(path, options);
  return { connections: configuration.every(), notes: configuration.notes.list() };
}

/** One connection. The file's other connections may be ones that thinwire would refuse. */
export function readConnection(
  path: string,
  options: ConfigurationOptions = {},
): { connection: Connection; notes: string[] } {
  const configuration = fromFiles(path, options);
  return { connection: configuration.one(), notes: configuration.notes.list() };
}

/** A connection from text, which can include no file. Without `secrets`, also text, it gets a random key. */
export function parseConnection(text: string, options: ConfigurationOptions = {}): Connection {
  const textSource = (name: string, content: string): Required<Source> => ({
    name,
    lines: (reader) => reader.text(decodeText(Buffer.from(content), name), name),
  });
  const { secrets, needSecrets = secrets !== undefined } = options;
  const keys = secrets === undefined ? { name: "ipsec.secrets" } : textSource("ipsec.secrets", secrets);
  return new Configuration(textSource("ipsec.conf", text), keys, { ...options, needSecrets }).one();
}
