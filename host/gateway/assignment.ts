/** Which of a file's connections a daemon serves, and how. */
import { networkInterfaces } from "node:os";
import { formatIpv6 } from "../address.js";
import type { Connection, SocketAddress } from "../config/connection.js";
import { readConnections } from "../config/read.js";
import { FRAME_PORT } from "../config/values.js";
import { ThinwireError } from "../errors.js";

const WILDCARDS = ["::", "0.0.0.0"];

type Unkeyed = Omit<Connection, "keying">;

function serverOf({ server, carriage, gateway }: Unkeyed): SocketAddress | undefined {
  return carriage === "routed" ? { host: formatIpv6(gateway.address), port: FRAME_PORT } : server;
}

function namesServer(listening: SocketAddress): (connection: Unkeyed) => boolean {
  const own = Object.values(networkInterfaces()).flatMap((addresses = []) => addresses.map(({ address }) => address));
  const hosts = WILDCARDS.includes(listening.host) ? own : [listening.host];
  return (connection) => {
    const server = serverOf(connection);
    return server?.port === listening.port && hosts.includes(server.host);
  };
}

/**
 * A gateway takes every connection, and reads keys only for those that end at it. A server, which has
 * the address where it listens, takes those that name it; in a file that names no server, all.
 */
export function readAssignment(
  path: string,
  { secrets, server }: { readonly secrets?: string; readonly server?: SocketAddress },
): { connections: Connection[]; notes: string[] } {
  const isLocal = (connection: Unkeyed): boolean => connection.carriage === "link" && !connection.server;
  if (!server) {
    const { connections, notes } = readConnections(path, { secrets, needSecrets: isLocal });
    return {
      connections: connections.map((each) => (isLocal(each) ? each : { ...each, keying: { method: "none" } })),
      notes,
    };
  }
  const isShared = readConnections(path, { needSecrets: () => false }).connections.some(serverOf);
  const isOurs = isShared ? namesServer(server) : isLocal;
  const { connections, notes } = readConnections(path, { secrets, needSecrets: isOurs });
  if (!connections.some(isOurs)) {
    const advice = "listen at the x-server= of a conn, or at the right= of one with x-carriage=routed";
    throw new ThinwireError("no-such-connection", `no conn in ${path} names this server; ${advice}`);
  }
  return { connections: connections.filter(isOurs).map((each) => ({ ...each, server: undefined })), notes };
}
