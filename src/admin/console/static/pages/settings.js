// A bucket's settings.

import { getSetting, headBucket, putSetting, setVersioning } from "../api/buckets.js";
import { documentOf, s3 } from "../api/s3.js";
import { text } from "../api/xml.js";
import { go, refresh } from "../routes.js";
import { badge, card, cardOrRefusal } from "../ui/cards.js";
import { button, field, textarea } from "../ui/controls.js";
import { ask } from "../ui/dialog.js";
import { div, h, muted } from "../ui/dom.js";
import { bytes, plural } from "../ui/format.js";
import { announce } from "../ui/notices.js";
import { adminName, bucketHeader } from "./bucket.js";
import { askForQuota, describeQuota } from "./quota.js";
import { CORS, LIFECYCLE, rulesCard } from "./rules.js";

/** @import { Session } from "../api/session.js" */
/** @import { Visit } from "../routes.js" */

/** @param {Visit} visit */
export async function settingsPage({ session, bucket }) {
  const cards = await Promise.all([
    cardOrRefusal("Versioning", versioningCard(bucket)),
    cardOrRefusal("Quota", quotaCard(session, bucket)),
    cardOrRefusal("Policy", policyCard(bucket)),
    cardOrRefusal("CORS", rulesCard(bucket, CORS)),
    cardOrRefusal("Lifecycle", rulesCard(bucket, LIFECYCLE)),
  ]);
  return [...bucketHeader(bucket, "settings"), ...cards, deletionCard(bucket)];
}

/** @param {string} bucket */
async function versioningCard(bucket) {
  const status = text(documentOf(await s3("GET", { bucket, query: { versioning: "" } })), "Status");
  const enabled = status === "Enabled";
  const change = button(enabled ? "Suspend" : "Enable", async () => {
    await setVersioning(bucket, enabled ? "Suspended" : "Enabled");
    announce(enabled ? "Suspended versioning." : "Enabled versioning.");
    refresh();
  });
  const about = "Keeps the earlier version when an object is replaced or deleted. Once on, it can only be suspended.";
  return card({ title: "Versioning", about, actions: [badge(status || "Off", enabled ? "good" : ""), change] });
}

/**
 * @param {Session} session
 * @param {string} bucket
 */
async function quotaCard(session, bucket) {
  const { usage, quota } = await headBucket(bucket);
  const held = `The bucket holds ${bytes(usage.bytes)} in ${plural(usage.objects, "object")}.`;
  const edit = () => askForQuota(bucket, ["buckets", adminName(session, bucket)], quota);
  return card({
    title: "Quota",
    about: session.admin ? held : `${held} An administrator sets its quota.`,
    actions: [badge(describeQuota(quota)), session.admin && button("Edit", edit, { icon: "edit" })],
  });
}

/** @param {string} bucket */
async function policyCard(bucket) {
  const policy = (await getSetting(bucket, "policy"))?.responseText ?? "";
  const publicRead = {
    Version: "2012-10-17",
    Statement: [{ Effect: "Allow", Principal: "*", Action: "s3:GetObject", Resource: `arn:aws:s3:::${bucket}/*` }],
  };
  const edit = () => {
    const json = textarea(policy, 16);
    const example = button(
      "Replace with: anyone may download",
      () => (json.value = JSON.stringify(publicRead, null, 2)),
    );
    ask({
      title: `Policy of ${bucket}`,
      verb: "Save",
      body: [
        field("Policy", json, { hint: "In AWS's JSON format. Leave it empty to remove the policy." }),
        div("row", example),
      ],
      async action() {
        await putSetting(bucket, "policy", json.value);
        announce("Saved the policy.");
        refresh();
      },
    });
  };
  const about = "Who else may use the bucket, and for what.";
  const actions = [!policy && badge("None"), button("Edit", edit, { icon: "edit" })];
  return card(
    { title: "Policy", about, actions },
    policy && div("body", h("pre", { class: "preview", tabindex: 0 }, policy)),
  );
}

/** @param {string} bucket */
function deletionCard(bucket) {
  const confirm = () =>
    ask({
      title: `Delete ${bucket}?`,
      verb: "Delete bucket",
      danger: true,
      body: [muted("Its settings go with it, and what was deleted from it can no longer be undeleted.")],
      async action() {
        await s3("DELETE", { bucket });
        announce(`Deleted ${bucket}.`);
        go("#/buckets");
      },
    });
  const about = "It must be empty, of earlier versions too.";
  return card({ title: "Delete this bucket", about, actions: [button("Delete bucket", confirm, { icon: "trash" })] });
}
