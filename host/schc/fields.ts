/** Every field that a rule can name, with its names in the two file formats. */
import { Field } from "../../assembly/schc/vocabulary.js";

/** How a target is written by people: a number, half of an IPv6 address, text, or plain bytes. */
export type Notation = "number" | "prefix" | "iid" | "text" | "bytes";

type Row = readonly [code: Field | undefined, bits: number | undefined, notation: Notation, ...openSchc: string[]];

/** The keys are the YANG identities without "fid-". The engine has no ESP fields; those are only written. */
const ROWS = {
  "ipv6-version": [Field.Ipv6Version, 4, "number", "IPV6.VER"],
  "ipv6-trafficclass": [Field.Ipv6TrafficClass, 8, "number", "IPV6.TC"],
  "ipv6-trafficclass-ds": [Field.Ipv6DiffServ, 6, "number"],
  "ipv6-trafficclass-ecn": [Field.Ipv6Ecn, 2, "number"],
  "ipv6-flowlabel": [Field.Ipv6FlowLabel, 20, "number", "IPV6.FL"],
  "ipv6-payload-length": [Field.Ipv6PayloadLength, 16, "number", "IPV6.LEN"],
  "ipv6-nextheader": [Field.Ipv6NextHeader, 8, "number", "IPV6.NXT"],
  "ipv6-hoplimit": [Field.Ipv6HopLimit, 8, "number", "IPV6.HOP_LMT"],
  "ipv6-devprefix": [Field.Ipv6DevPrefix, 64, "prefix", "IPV6.DEV_PREFIX"],
  "ipv6-deviid": [Field.Ipv6DevIid, 64, "iid", "IPV6.DEV_IID"],
  "ipv6-appprefix": [Field.Ipv6AppPrefix, 64, "prefix", "IPV6.APP_PREFIX"],
  "ipv6-appiid": [Field.Ipv6AppIid, 64, "iid", "IPV6.APP_IID"],
  "udp-dev-port": [Field.UdpDevPort, 16, "number", "UDP.DEV_PORT"],
  "udp-app-port": [Field.UdpAppPort, 16, "number", "UDP.APP_PORT"],
  "udp-length": [Field.UdpLength, 16, "number", "UDP.LEN"],
  "udp-checksum": [Field.UdpChecksum, 16, "number", "UDP.CKSUM"],
  "icmpv6-type": [Field.Icmpv6Type, 8, "number", "ICMPV6.TYPE"],
  "icmpv6-code": [Field.Icmpv6Code, 8, "number", "ICMPV6.CODE"],
  "icmpv6-checksum": [Field.Icmpv6Checksum, 16, "number", "ICMPV6.CKSUM"],
  "icmpv6-identifier": [Field.Icmpv6Identifier, 16, "number", "ICMPV6.IDENT"],
  "icmpv6-sequence": [Field.Icmpv6Sequence, 16, "number", "ICMPV6.SEQNO", "ICMPV6.SEQNB"],
  "icmpv6-payload": [Field.Icmpv6Payload, undefined, "bytes", "ICMPV6.PAYLOAD"],
  "coap-version": [Field.CoapVersion, 2, "number", "COAP.VER"],
  "coap-type": [Field.CoapType, 2, "number", "COAP.TYPE"],
  "coap-tkl": [Field.CoapTokenLength, 4, "number", "COAP.TKL"],
  "coap-code": [Field.CoapCode, 8, "number", "COAP.CODE"],
  "coap-code-class": [Field.CoapCodeClass, 3, "number"],
  "coap-code-detail": [Field.CoapCodeDetail, 5, "number"],
  "coap-mid": [Field.CoapMessageId, 16, "number", "COAP.MID"],
  "coap-token": [Field.CoapToken, undefined, "bytes", "COAP.TOKEN"],
  "coap-option-if-match": [Field.CoapIfMatch, undefined, "bytes", "COAP.IF-MATCH"],
  "coap-option-uri-host": [Field.CoapUriHost, undefined, "text", "COAP.URI-HOST"],
  "coap-option-etag": [Field.CoapEtag, undefined, "bytes", "COAP.ETAG"],
  "coap-option-if-none-match": [Field.CoapIfNoneMatch, undefined, "bytes", "COAP.IF-NONE-MATCH"],
  "coap-option-observe": [Field.CoapObserve, undefined, "number", "COAP.OBSERVE"],
  "coap-option-uri-port": [Field.CoapUriPort, undefined, "number", "COAP.URI-PORT"],
  "coap-option-location-path": [Field.CoapLocationPath, undefined, "text", "COAP.LOCATION-PATH"],
  "coap-option-oscore-flags": [Field.CoapOscoreFlags, undefined, "bytes"],
  "coap-option-oscore-piv": [Field.CoapOscorePiv, undefined, "bytes"],
  "coap-option-oscore-kidctx": [Field.CoapOscoreKidContext, undefined, "bytes"],
  "coap-option-oscore-kid": [Field.CoapOscoreKid, undefined, "bytes"],
  "coap-option-uri-path": [Field.CoapUriPath, undefined, "text", "COAP.URI-PATH"],
  "coap-option-content-format": [Field.CoapContentFormat, undefined, "number", "COAP.CONTENT-FORMAT"],
  "coap-option-max-age": [Field.CoapMaxAge, undefined, "number", "COAP.MAX-AGE"],
  "coap-option-uri-query": [Field.CoapUriQuery, undefined, "text", "COAP.URI-QUERY"],
  "coap-option-accept": [Field.CoapAccept, undefined, "number", "COAP.ACCEPT"],
  "coap-option-location-query": [Field.CoapLocationQuery, undefined, "text", "COAP.LOCATION-QUERY"],
  "coap-option-block2": [Field.CoapBlock2, undefined, "number", "COAP.BLOCK2"],
  "coap-option-block1": [Field.CoapBlock1, undefined, "number", "COAP.BLOCK1"],
  "coap-option-size2": [Field.CoapSize2, undefined, "number", "COAP.SIZE2"],
  "coap-option-proxy-uri": [Field.CoapProxyUri, undefined, "text", "COAP.PROXY-URI"],
  "coap-option-proxy-scheme": [Field.CoapProxyScheme, undefined, "text", "COAP.PROXY-SCHEME"],
  "coap-option-size1": [Field.CoapSize1, undefined, "number", "COAP.SIZE1"],
  "coap-option-no-response": [Field.CoapNoResponse, undefined, "number", "COAP.NO-RESPONSE"],
  "esp-spi": [undefined, 32, "number"],
  "esp-sequence-number": [undefined, 32, "number"],
  "esp-iv": [undefined, undefined, "bytes"],
  "esp-pad-length": [undefined, 8, "number"],
  "esp-next-header": [undefined, 8, "number"],
  "esp-icv": [undefined, undefined, "bytes"],
} as const satisfies Record<string, Row>;

export type FieldName = keyof typeof ROWS;

export interface FieldFacts {
  readonly name: FieldName;
  readonly code: Field | undefined;
  /** Undefined for a field with no fixed place. */
  readonly bits: number | undefined;
  readonly notation: Notation;
  readonly openSchc: readonly string[];
  /** The part of the name before the first hyphen. */
  readonly protocol: string;
}

export const ALL_FIELDS: readonly FieldFacts[] = Object.entries<Row>(ROWS).map(
  ([name, [code, bits, notation, ...openSchc]]) => {
    return { name: name as FieldName, code, bits, notation, openSchc, protocol: name.split("-")[0]! };
  },
);

const BY_NAME = new Map(ALL_FIELDS.map((facts) => [facts.name, facts]));
const BY_CODE = new Map(ALL_FIELDS.map((facts) => [facts.code, facts]));

export const factsOf = (name: FieldName): FieldFacts => BY_NAME.get(name)!;
export const fieldWithCode = (code: Field): FieldName => BY_CODE.get(code)!.name;

/** Fields that a rule may describe in two parts instead. */
export const PARTS: Partial<Record<FieldName, readonly FieldName[]>> = {
  "ipv6-trafficclass": ["ipv6-trafficclass-ds", "ipv6-trafficclass-ecn"],
  "coap-code": ["coap-code-class", "coap-code-detail"],
};

export const isPart = (name: FieldName): boolean => Object.values(PARTS).some((parts) => parts.includes(name));

export const COMPUTABLE: readonly FieldName[] = [
  "ipv6-payload-length",
  "udp-length",
  "udp-checksum",
  "icmpv6-checksum",
];

/** Whether a field can occur more than once in a packet. */
export const repeats = (name: FieldName): boolean => name.startsWith("coap-option") && !name.includes("oscore");
