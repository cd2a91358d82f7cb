/**
 * When ROHC feedback is worth a frame of its own (RFC 5856 section 6.1.1). Most of it only rides on
 * packets that go its way. The rest waits a moment for one, and then leaves alone.
 */
import { Instant, NEVER } from "../base/time";
import { Session } from "../ike/session";
import { RohcChannels, Urgency } from "../ipsec/rohc";
import { Child } from "../ipsec/sad";

/** Milliseconds to wait for a reply to ride on. The peer keeps silent and listens for longer than this. */
const PIGGYBACK_WAIT = 100;

/** Call it before a child's packet is decompressed. */
export function tellRohcTheTime(session: Session, child: Child): void {
  if (child.rohc) child.rohc!.now = session.now;
}

/** Call it after. Feedback has one round trip to take effect before more may go alone. */
export function scheduleFeedback(session: Session, child: Child): void {
  const rohc = child.rohc;
  if (!rohc || rohc.urgency == Urgency.Hint || rohc.feedbackAt != NEVER) return;
  rohc.feedbackAt = max(session.now + PIGGYBACK_WAIT, rohc.quietUntil);
}

/** An SA that is being replaced sends no feedback: its contexts are about to go. */
function activeChannels(session: Session): RohcChannels | null {
  const child = session.sad.active;
  return child ? child.rohc : null;
}

export function feedbackIsDue(session: Session): bool {
  const rohc = activeChannels(session);
  return rohc != null && rohc.feedbackAt <= session.now;
}

/** When `feedbackIsDue` will become true. */
export function feedbackDeadline(session: Session): Instant {
  const rohc = activeChannels(session);
  return rohc && rohc.feedbackAt > session.now ? rohc.feedbackAt : NEVER;
}

export function noteLoneFeedback(session: Session): void {
  activeChannels(session)!.quietUntil = session.now + session.environment.roundTrip;
}
