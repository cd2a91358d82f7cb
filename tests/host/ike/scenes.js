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
const SYNC_MODE = notify(Notify.Compression, [3, 2, 5, 0, 0, 255, 0, 0, 0, 0]);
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
    [...payloads, SYNC_MODE],
    compressed(Compressed.Auth, peer.offer.spi, payloads[1].body.subarray(4)),
  ];
}

function children(peer, response) {
  return [
    [...peer.childPayloads({ response }), SYNC_MODE],
    compressed(Compressed.CreateChild, peer.offer.spi, peer.offer.nonce),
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
    [...peer.rekeyPayloads(), SYNC_MODE],
    peer.rekeyPayloads({ groupId: Group.X25519 }),
    compressed(Compressed.RekeyChild, peer.offer.spi, peer.child.inboundSpi, peer.offer.nonce),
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
  return [UdpWire, LinkWire].flatMap((Wire) =>
    [AS_RESPONDER, AS_INITIATOR].flatMap((scenes) =>
      Object.entries(scenes).map(([name, setUp]) => {
        const peer = new Peer(new Wire(SETTINGS, { initiate: scenes === AS_INITIATOR }));
        return { name: `${name} on ${Wire.name}`, peer, messages: setUp(peer) };
      }),
    ),
  );
}
