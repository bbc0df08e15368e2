// The quota of a bucket or an account.

import { admin } from "../api/admin.js";
import { refresh } from "../routes.js";
import { field, input, select } from "../ui/controls.js";
import { ask } from "../ui/dialog.js";
import { BYTE_UNITS, bytes, plural } from "../ui/format.js";
import { announce } from "../ui/notices.js";

/** @import { Quota } from "../api/buckets.js" */

/** @param {Quota} quota */
export function describeQuota(quota) {
  const limits = [
    quota.bytes !== null && bytes(quota.bytes),
    quota.objects !== null && plural(quota.objects, "object"),
  ];
  return limits.filter(Boolean).join(", ") || "No limit";
}

/**
 * @param {string} name
 * @param {string[]} path where the admin API keeps the bucket or account
 * @param {Quota} quota
 */
export function askForQuota(name, path, quota) {
  // The largest unit that shows the present size exactly, so that saving it unchanged changes nothing.
  const present = quota.bytes ?? 1024 ** 3;
  const power = BYTE_UNITS.findLastIndex((_, power) => power === 0 || (present > 0 && present % 1024 ** power === 0));
  const unit = select(
    BYTE_UNITS.map((label, power) => [1024 ** power, label]),
    1024 ** power,
  );
  unit.ariaLabel = "Unit";
  const limit = { type: "number", min: 0, placeholder: "No limit" };
  const size = input({ ...limit, step: "any", value: quota.bytes === null ? "" : quota.bytes / 1024 ** power });
  const objects = input({ ...limit, value: quota.objects ?? "" });
  ask({
    title: `Quota of ${name}`,
    verb: "Save",
    body: [field("Size", size, { beside: unit }), field("Objects", objects, { hint: "Earlier versions count too." })],
    async action() {
      const changed = {
        bytes: size.value ? Math.round(size.valueAsNumber * Number(unit.value)) : "none",
        objects: objects.value ? objects.valueAsNumber : "none",
      };
      await admin("PATCH", path, { body: { quota: changed } });
      announce(`Saved the quota of ${name}.`);
      refresh();
    },
  });
}
