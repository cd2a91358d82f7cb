/** A modem board on a serial port. */
import { ThinwireError } from "../../errors.js";
import { Modem, type ModemOptions } from "../../serial/modem.js";
import type { RadioOpener } from "../sides.js";

/** With no port, the one Nucleo that is plugged in. */
export function modemBoard(port?: ModemOptions["port"]): RadioOpener {
  return async (host) => {
    const modem = await Modem.open({ port, radio: host.settings });
    modem.on("frame", ({ bytes }) => host.hear(bytes));
    modem.on("problem", (reason) => host.drop(reason));
    modem.on("disconnect", ({ message }) => host.log.warn({ cause: message }, "modem lost; waiting for it"));
    modem.on("reconnect", () => host.log.info({}, "modem is back"));
    return {
      name: typeof port === "string" ? `modem:${port}` : "modem",
      transmit: (frame) =>
        modem.transmit(frame).catch((error: unknown) => {
          if (!(error instanceof ThinwireError)) throw error;
          host.drop(error.reason);
        }),
      close: () => modem.close(),
    };
  };
}
