/** Cookies (RFC 7296 section 2.6): a busy gateway keeps no state for a sender that cannot hear it. */
import { Slice, slice, take } from "../base/slice";
import { Instant } from "../base/time";
import { prfBegin, prfFinish, prfUpdate } from "../crypto/prf";
import { fillRandom } from "../crypto/random";
import { Prf } from "../crypto/transforms";
import { IKE_SPI_LENGTH } from "./content";
import { Session } from "./session";

const COOKIE_LENGTH = 8;
const SECRET_LENGTH = 16;
const SECRET_LIFETIME = 3_600_000;

let renewAt: Instant = 0;

/** An initiator that holds a cookie from an older secret is simply given a new one. */
export function cookieFor(session: Session, request: Slice, nonce: Slice): Slice {
  const secret = slice(memory.data(SECRET_LENGTH), SECRET_LENGTH);
  const cookie = slice(memory.data(COOKIE_LENGTH), COOKIE_LENGTH);
  if (session.now >= renewAt) {
    fillRandom(secret);
    renewAt = session.now + SECRET_LIFETIME;
  }
  prfBegin(Prf.HmacSha256, secret);
  prfUpdate(session.connection.remote.address);
  prfUpdate(take(request, IKE_SPI_LENGTH));
  prfUpdate(nonce);
  prfFinish(cookie);
  return cookie;
}
