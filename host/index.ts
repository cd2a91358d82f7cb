/** The public library. docs/library.md says what each part is for; all else under host/ may change. */

export { ThinwireError } from "./errors.js";

// Configuration
export type * from "./config/connection.js";
export { type ConfigurationOptions, parseConnection, readConnection, readConnections } from "./config/read.js";

// IPsec over LoRa
export { Airtime } from "./core/airtime.js";
export { type DerivedField, type DerivedRule, deriveRules } from "./core/derivation.js";
export {
  Endpoint,
  type EndpointEvent,
  type EndpointOptions,
  type PeerStatus,
  type Reception,
  type SequenceReservation,
} from "./core/endpoint.js";
export type { Trace } from "./core/trace.js";
export type { SentFrame } from "./sim/channel.js";
export { Simulation, type SimulationOptions, type SimulationSummary } from "./sim/simulation.js";
export { datagramFor } from "./sim/traffic.js";

// SCHC on its own
export { FragmentReceiver, FragmentSender } from "./core/schc-fragmentation.js";
export type { SchcPacket } from "./core/schc.js";
export { SchcCodec } from "./schc/codec.js";
export { SchcExplainer } from "./schc/explain.js";
export { parseRules, readRuleFile } from "./schc/files/read.js";
export { formatRules } from "./schc/files/yang-write.js";
export { learnRules } from "./schc/learn/learn.js";
export type { CompressionRule, FragmentationRule, NoCompressionRule, Rule, RuleEntry } from "./schc/rules.js";

// The stateful compressors
export { type CompareOptions, compareSchemes, type Comparison } from "./compare/compare.js";
export { comparisonAsHtml } from "./compare/html.js";
export { PppLink, type PppOptions } from "./core/ppp.js";
export {
  type RohcChannelOptions,
  RohcCompressor,
  RohcDecompressor,
  type RohcDecompressorOptions,
  type RohcMode,
  type RohcProfile,
} from "./core/rohc.js";
export {
  createCompressor,
  createDecompressor,
  type HeaderCompressor,
  type HeaderDecompressor,
  type Scheme,
  type SchemeOptions,
} from "./core/schemes.js";

// Captures
export { type Packet, readPackets } from "./capture/read.js";
export { WiresharkExport } from "./capture/wireshark.js";
export { openPacketWriter } from "./capture/write.js";

// Boards and the gateway
export { buildFirmware, type Firmware, type FirmwareOptions } from "./firmware/build.js";
export { type Emulator, type EmulatorOptions, startEmulator } from "./firmware/emulator.js";
export { flashImage, type FlashOptions } from "./firmware/flash.js";
export { Gateway, type GatewayOptions, type GatewayStatus } from "./gateway/gateway.js";
export { tunInterface } from "./gateway/network/interface.js";
export { udpRelay } from "./gateway/network/udp-relay.js";
export { localChannel } from "./gateway/radio/channel.js";
export { packetForwarder } from "./gateway/radio/forwarder.js";
export { modemBoard } from "./gateway/radio/modem.js";
export { framesOverUdp } from "./gateway/radio/udp.js";
export type { NetworkOpener, RadioOpener } from "./gateway/sides.js";
export { Board } from "./serial/board.js";
export { Modem, type ModemOptions } from "./serial/modem.js";
export type { BoardDescription, BoardNotice } from "./serial/reports.js";
export { boardStation } from "./sim/board-station.js";
