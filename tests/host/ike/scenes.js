/** An endpoint in each state that IKE has, with the messages that a peer might send it there. */
import { deleteEsp, deleteIke, Exchange, Group, join, Notify, notify, u16, u32 } from "./messages.js";
import { adding, Peer } from "./peer.js";
import { LinkWire, UdpWire } from "./wires.js";

/** The payload types that stand for a whole compressed message (docs/wire-format.md). */
const Compressed = {
  Auth: 194,
  CreateChild: 195,
  RekeyChild: 196,
  RekeyIke: 197,
  DeleteChild: 198,
  DeleteIke: 199,
  Position: 200,
};
const compressed = (first, ...residue) => ({ first, bytes: join(...residue) });
/** Sync mode, and ROHC with MAX_CID 15, two profiles, HMAC-SHA2-256-128 and an ICV of four bytes. */
const COMPRESSION = [
  notify(Notify.Compression, [3, 2, 5, 0, 0, 255, 0, 0, 0, 0]),
  notify(Notify.RohcSupported, [0x8001, 15, 0x8002, 0, 0x8002, 2, 0x8003, 12, 0x8004, 4].flatMap(u16)),
];
/** Where the connection has ROHC, a child's residue ends in MAX_CID and the profiles. */
const rohcOffer = ({ end }) => (end.connection.compression.rohc ? u16((15 << 10) | 0b101) : []);
const NAT = [Notify.NatSource, Notify.NatDestination].map((type) => notify(type, Buffer.alloc(20)));
const POSITION = [...u32(0), ...u32(1000)];
const REFUSALS = [
  [notify(Notify.InvalidKeyExchange, u16(Group.P256))],
  ...[Notify.TemporaryFailure, Notify.ChildNotFound, Notify.AuthenticationFailed].map((type) => [notify(type)]),
];
const SETTINGS = {
  ike: "aes128gcm16-prfsha256-x25519-ecp256",
  esp: "aes128gcm16,chacha20poly1305-ecp256",
  dpddelay: "1h",
};

function authentications(peer) {
  const payloads = peer.authPayloads();
  return [
    payloads,
    [...payloads, ...COMPRESSION],
    compressed(Compressed.Auth, peer.offer.spi, payloads[1].body.subarray(4), rohcOffer(peer)),
  ];
}

function children(peer, response) {
  return [
    [...peer.childPayloads({ response }), ...COMPRESSION],
    compressed(Compressed.CreateChild, peer.offer.spi, peer.offer.nonce, rohcOffer(peer)),
  ];
}

function ikeRekeys(peer) {
  const payloads = peer.ikePayloads({ rekey: true });
  return [payloads, compressed(Compressed.RekeyIke, peer.offer.spi, peer.offer.nonce, peer.offer.keys.share)];
}

function informationals({ child: { inboundSpi } }) {
  return [
    [deleteEsp(inboundSpi, u32(999)), deleteEsp(inboundSpi)],
    [deleteIke()],
    [notify(Notify.SequencePosition, POSITION, inboundSpi)],
    compressed(Compressed.DeleteChild, inboundSpi),
    compressed(Compressed.DeleteIke),
    compressed(Compressed.Position, inboundSpi, POSITION),
  ];
}

const asking = (exchange, list, sa) => list.map((payloads) => ({ exchange, payloads, sa }));
const answering = (request, list) =>
  [...list, ...REFUSALS].map((payloads) => ({ exchange: request.exchange, payloads, request }));

/** Every request that an established SA takes. */
function requests(peer, sa) {
  const childRekeys = [
    [...peer.rekeyPayloads(), ...COMPRESSION],
    peer.rekeyPayloads({ groupId: Group.X25519 }),
    compressed(Compressed.RekeyChild, peer.offer.spi, peer.child.inboundSpi, peer.offer.nonce, rohcOffer(peer)),
  ];
  return [
    ...asking(Exchange.CreateChild, [...childRekeys, ...children(peer, false), ...ikeRekeys(peer)], sa),
    ...asking(Exchange.Informational, informationals(peer), sa),
  ];
}

/** On the link, the peer claims the endpoint's configuration, so that compressed messages count. */
const greeting = ({ wire }) => ({
  edit: wire.fingerprint ? adding(notify(Notify.Context, wire.fingerprint)) : adding(...NAT),
});

/** The endpoint awaits the answer to `request`, which a request of the peer's may cross. */
const awaiting = (peer, request, answers) => [...answering(request, answers), ...requests(peer)];

/** Each brings the endpoint to a state and gives the messages. Here it starts as the responder. */
const AS_RESPONDER = {
  idle: (peer) => asking(Exchange.Init, [greeting(peer).edit(peer.ikePayloads())]),
  "half-open"(peer) {
    peer.init(greeting(peer));
    return asking(Exchange.Auth, authentications(peer));
  },
  established: (peer) => requests(peer.connect(greeting(peer))),
  childless(peer) {
    peer.connect(greeting(peer)).request(Exchange.Informational, [deleteEsp(peer.child.inboundSpi)]);
    return requests(peer);
  },
  "holding a standby child"(peer) {
    peer.connect(greeting(peer)).request(Exchange.CreateChild, peer.rekeyPayloads());
    return requests(peer);
  },
  retiring(peer) {
    peer.connect(greeting(peer)).rekeyIke();
    return [...requests(peer, peer.sas[0]), ...requests(peer)];
  },
};

const AS_INITIATOR = {
  "awaiting IKE_SA_INIT": (peer) =>
    answering(peer.receive(), [[...peer.ikePayloads(), ...NAT], [notify(Notify.Cookie, "biscuit")]]),
  "awaiting IKE_AUTH": (peer) => answering(peer.answerInit(peer.receive()), authentications(peer)),
  "rekeying a child": (peer) => awaiting(peer, peer.accept().prompt("child"), children(peer, true)),
  "rekeying the IKE SA": (peer) => awaiting(peer, peer.accept().prompt("ike"), ikeRekeys(peer)),
  "deleting a child": (peer) => awaiting(peer, peer.answerChild(peer.accept().prompt("child")), informationals(peer)),
  "checking liveness": (peer) => awaiting(peer, peer.accept().receive(4_000_000), informationals(peer)),
  "asking for the position"(peer) {
    peer.accept();
    const stray = peer.sa.encrypt({ exchange: Exchange.Informational, id: 0 }, []).fill(0, 0, 8);
    for (let count = 0; count < 3; count++) peer.wire.deliver(stray);
    return awaiting(peer, peer.receive(), informationals(peer));
  },
  closing(peer) {
    peer.accept().end.endpoint.close(1);
    return awaiting(peer, peer.receive(), informationals(peer));
  },
};

/** A message is `{ exchange, payloads, request?, sa? }`, with `request` if it answers one. */
export function allScenes() {
  const setups = [UdpWire, LinkWire].flatMap((Wire) => ["no", "yes"].map((rohc) => ({ Wire, rohc })));
  return setups.flatMap(({ Wire, rohc }) =>
    Object.entries({ ...AS_RESPONDER, ...AS_INITIATOR }).map(([name, setUp]) => {
      const peer = new Peer(new Wire({ ...SETTINGS, "x-rohc": rohc }, { initiate: name in AS_INITIATOR }));
      return { name: `${name} on ${Wire.name} with x-rohc=${rohc}`, peer, messages: setUp(peer) };
    }),
  );
}
