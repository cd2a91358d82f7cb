import { allocate, bytesAfter, sizeOf } from "../base/arena";
import { WITH_MANUAL_KEYS } from "../base/build";
import { startOf } from "../base/slice";
import { Status } from "../base/status";
import { Environment } from "../ike/environment";
import { HEADROOM, LONGEST_MESSAGE } from "../ipsec/buffers";
import { RuleId } from "../ipsec/rule-id";
import { DutyCycle } from "../link/duty-cycle";
import { RadioSettings } from "../link/radio-settings";
import { largestFrame } from "../link/region";
import { Region } from "../link/region-names";
import { FragmentationRule } from "../schc/fragmentation/rule";
import { FragmentationMode } from "../schc/vocabulary";

/** Milliseconds that a station has to start its answer before the other may speak again. */
const TURNAROUND = 250;
/** How much longer than a turn the gateway may take to start a frame for a sleeping device. */
const WINDOW_GRACE = 750;
/** Allowance for the peer's work, such as a key exchange on a board, and for a backhaul. */
const THINKING_TIME = 2000;
const LONGEST_LINK_ADDRESS = 2;
/** How many of the sender's retries a receiver of fragments sits out. */
const INACTIVITY_RETRIES = 20;

/** The radio as all of an endpoint's peers share it: its limits, and the pace that follows from them. */
@unmanaged
export class Link {
  dutyCycle: DutyCycle;
  fragmentsOut: FragmentationRule;
  fragmentsIn: FragmentationRule;
  /** For manual keys, where there may be no way back. */
  fragmentsNoAck: FragmentationRule;
  largestFrame: i32;
  /** The silence that a station keeps after its frame, since it cannot hear while it sends. */
  turn: i32;
  /** After a frame in either direction: until when a gateway may start one, or a device listens. */
  window: i32;

  open(radio: RadioSettings, onDevice: bool, environment: Environment): Status {
    const dutyCycle = allocate<DutyCycle>(3 * sizeOf<FragmentationRule>());
    if (!dutyCycle) return Status.OutOfMemory;
    const status = dutyCycle.open(radio);
    if (status != Status.Ok) return status;
    const turn = TURNAROUND + dutyCycle.longestAirtime;
    this.dutyCycle = dutyCycle;
    this.largestFrame = largestFrame(radio);
    this.turn = radio.region == Region.None ? 0 : turn;
    this.window = turn + WINDOW_GRACE + (onDevice ? turn : 0);
    environment.roundTrip = 2 * turn + THINKING_TIME;
    environment.longestWait = dutyCycle.longestWait;

    this.fragmentsOut = this.fragmentation(0, onDevice ? RuleId.FragmentUp : RuleId.FragmentDown, environment);
    this.fragmentsIn = this.fragmentation(1, onDevice ? RuleId.FragmentDown : RuleId.FragmentUp, environment);
    if (WITH_MANUAL_KEYS) this.fragmentsNoAck = this.fragmentation(2, RuleId.FragmentNoAck, environment);
    return Status.Ok;
  }

  private fragmentation(index: i32, id: RuleId, environment: Environment): FragmentationRule {
    const rule = changetype<FragmentationRule>(
      startOf(bytesAfter(this.dutyCycle, index * sizeOf<FragmentationRule>(), 0)),
    );
    const mode = id == RuleId.FragmentNoAck ? FragmentationMode.NoAck : FragmentationMode.AckOnError;
    rule.chooseForLink(id, mode, this.largestFrame - LONGEST_LINK_ADDRESS);
    rule.maxPacketBytes = HEADROOM + LONGEST_MESSAGE;
    rule.retransmissionMs = environment.roundTrip;
    rule.inactivityMs = INACTIVITY_RETRIES * (environment.roundTrip + environment.longestWait);
    return rule;
  }
}
