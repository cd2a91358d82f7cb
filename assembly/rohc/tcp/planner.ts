/** Makes the plan for the draft: against its own flow's history, or against another's for IR-CR. */
import { Protocol } from "../../wire/protocol";
import { compareChains, compareOptions } from "./compare";
import { Field } from "./fields";
import { draft, Flow } from "./flow";
import { TIMESTAMP_FORMS } from "./formats";
import { Change, Changes, History } from "./history";
import { ttlMayDiffer } from "./ip";
import { Index, IndexSet } from "./option-table";
import { plan } from "./plan";
import { get, loadValues, set, values } from "./values";

/** `changes` are those since the flow's last packet. */
export function planAgainst(history: History, changes: Changes): void {
  plan.clear();
  plan.add(changes);
  loadValues(draft);
  consult(history);
  if (plan.has(Change.Static)) return;
  if (plan.mustSend(Field.EcnBits) || plan.has(Change.OuterTrafficClass)) useEcn();
}

/** False if the replicate chain cannot turn every state that `base` may be in into the draft. */
export function planReplication(base: Flow, history: History): bool {
  const changes = compareChains(base);
  if (changes & Change.Path) return false;
  plan.clear();
  plan.headers = changes & ~(Change.Static | Change.Dynamic);
  const options = draft.options;
  const changing = options.changing;
  compareOptions(base, plan);
  options.changing = changing;
  consult(history);
  if (plan.has(Change.Static | Change.Dynamic) || !hopLimitsAreKnown()) return false;
  if (plan.mustSend(Field.EcnBits)) useEcn();

  plan.definedItems = (plan.definedItems | plan.alteredItems | changing | base.options.changing) & options.listed;
  if (plan.definedItems || plan.mustSend(Field.TimestampValue) || plan.mustSend(Field.TimestampEcho)) {
    plan.headers |= Change.OptionList;
  }
  // IR-CR has no irregular chain, so a list leaves out only the items that have no irregular form.
  plan.definedItems |= (1 << Index.Timestamps) | (1 << Index.Sack);
  return true;
}

/** The options of a CO packet whose irregular form cannot say what they now hold. */
export function itemsToList(): IndexSet {
  let items = plan.definedItems;
  for (let field = Field.TimestampValue; field <= Field.TimestampEcho; field++) {
    if (plan.formFor(TIMESTAMP_FORMS, field, get(field)) < 0) items |= 1 << Index.Timestamps;
  }
  return items & draft.options.listed;
}

function consult(history: History): void {
  history.addUnconfirmed(plan);
  plan.history = history;
  plan.unsettled = history.unsettled(values());
}

/** Nothing else lets a compressed header carry ECN bits, reserved bits or an outer traffic class. */
function useEcn(): void {
  if (draft.ecnUsed) return;
  draft.ecnUsed = true;
  set(Field.EcnUsed, 1);
  plan.unsettled = plan.history.unsettled(values());
}

/** IPv6's replicate item has no hop limit. */
function hopLimitsAreKnown(): bool {
  for (let i = 0; i < i32(draft.layerCount); i++) {
    if (draft.layer(i).protocol == Protocol.Ipv6 && ttlMayDiffer(draft.layer(i))) return false;
  }
  return true;
}
