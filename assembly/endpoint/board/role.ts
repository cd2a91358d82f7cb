/** Puts a configuration to work: the stored one, a new one, or one that lasts until the next restart. */
import { placeStatic } from "../../base/arena";
import { Reader } from "../../base/reader";
import { copy, drop, EMPTY, lengthOf, slice, Slice, take, wipe } from "../../base/slice";
import { Status } from "../../base/status";
import { seedRandom } from "../../crypto/random";
import { RADIO_SETTINGS_LENGTH, RadioSettings } from "../../link/radio-settings";
import { dutyCyclePermille } from "../../link/region";
import { BoardRole, FLOW_LENGTH, SEED_LENGTH } from "../../link/serial-messages";
import { sx1272Supports } from "../../link/sx1272";
import { openAir } from "./air";
import { startApplication } from "./application";
import { followHostClock, isLockStep } from "./clock";
import { flow } from "./datagram";
import { closeDevice, openDevice } from "./device";
import { mixRadioNoise, renewSeed, seedThisBoot } from "./entropy";
import { closeModem } from "./modem";
import { storage } from "./storage";

const ENCODED_SETTINGS = memory.data(RADIO_SETTINGS_LENGTH);

export const settings = placeStatic<RadioSettings>();
export let role = BoardRole.None;
/** Why there is no role. */
export let roleStatus = Status.NotProvisioned;
/** Whether the stored keys may be used: not if the seed is missing, or might come round again. */
let seedStatus = Status.NotSeeded;

@inline
export function encodedSettings(): Slice {
  return slice(ENCODED_SETTINGS, RADIO_SETTINGS_LENGTH);
}

function leaveRole(): void {
  role = BoardRole.None;
  closeDevice();
  closeModem();
}

function tune(encoded: Slice): Status {
  if (!settings.decode(encoded)) return Status.BadConfiguration;
  copy(encodedSettings(), encoded);
  if (dutyCyclePermille(settings) == 0) return Status.OutsideRegionLimits;
  if (!isLockStep() && !sx1272Supports(settings)) return Status.Unsupported;
  openAir(isLockStep() ? null : settings, role == BoardRole.Modem);
  return Status.Ok;
}

/** Checks a configuration by taking it on. That may make keys, but nothing is sent before the next poll. */
function prepare(configuration: Slice): Status {
  const reader = placeStatic<Reader>().open(configuration);
  leaveRole();
  role = reader.u8();
  const status = tune(reader.bytes(RADIO_SETTINGS_LENGTH));
  if (status != Status.Ok) return status;
  if (role == BoardRole.Modem && !isLockStep()) return reader.remaining == 0 ? Status.Ok : Status.BadConfiguration;
  copy(flow(), reader.bytes(FLOW_LENGTH));
  if (role != BoardRole.Device || reader.overrun) return Status.BadConfiguration;
  mixRadioNoise();
  return openDevice(settings, reader.rest);
}

function begin(status: Status): Status {
  roleStatus = status;
  if (status != Status.Ok) {
    leaveRole();
    openAir(null, false);
  }
  if (role == BoardRole.Device) startApplication();
  return status;
}

/** `buffer` is lent for reading the configuration. */
function resumeStored(buffer: Slice): void {
  const configuration = storage.load(buffer);
  let status = Status.NotProvisioned;
  if (storage.configurationLength > 0) status = configuration == EMPTY ? Status.StorageFailed : seedStatus;
  begin(status == Status.Ok ? prepare(configuration) : status);
  wipe(buffer);
}

export function boot(buffer: Slice): void {
  storage.open();
  seedStatus = seedThisBoot();
  resumeStored(buffer);
}

/** Takes a seed and a configuration. One that is refused leaves the stored one in force. */
export function provision(body: Slice, buffer: Slice): Status {
  if (lengthOf(body) < SEED_LENGTH) return Status.Truncated;
  const configuration = drop(body, SEED_LENGTH);
  renewSeed(take(body, SEED_LENGTH));
  let status = prepare(configuration);
  if (status == Status.Ok && !storage.replace(configuration)) status = Status.StorageFailed;
  if (status != Status.Ok) {
    resumeStored(buffer);
    return status;
  }
  seedStatus = Status.Ok;
  return begin(status);
}

export function erase(): Status {
  begin(Status.NotProvisioned);
  return storage.replace(EMPTY) ? Status.Ok : Status.StorageFailed;
}

/** Makes a modem of a board that is no device, until it restarts. */
export function tuneModem(encoded: Slice): Status {
  if (role == BoardRole.Device) return Status.Busy;
  leaveRole();
  role = BoardRole.Modem;
  return begin(tune(encoded));
}

/**
 * Takes the same body as `provision`, and stores none of it. The stored keys never meet the host's
 * clock, and the generator and the stored sequence number only go forward.
 */
export function beginLockStep(body: Slice): Status {
  if (lengthOf(body) < SEED_LENGTH) return Status.Truncated;
  followHostClock();
  seedRandom(take(body, SEED_LENGTH));
  return begin(prepare(drop(body, SEED_LENGTH)));
}
