/**
 * What the compressor must get across in the packet at hand. The formats consult it to set their
 * flags; when a packet is read, the flags come from the packet and the plan has no effect.
 */
import { placeStatic } from "../../base/arena";
import { Field, FieldSet, only } from "./fields";
import { cell, FORM_COLUMNS, Table } from "./formats";
import { Changes, History } from "./history";

@unmanaged
class Plan extends Changes {
  history: History;
  unsettled: FieldSet;

  mustSend(field: Field): bool {
    return (this.unsettled & only(field)) != 0;
  }

  /** The shortest form that every reference decodes to `value`, or -1. */
  formFor(forms: Table, field: Field, value: u32): i32 {
    for (let form = 0; form < forms.length; form += FORM_COLUMNS) {
      if (this.history.covers(field, cell(forms, form + 2), cell(forms, form + 3), value)) return form;
    }
    return -1;
  }
}

@lazy
export const plan = placeStatic<Plan>();
