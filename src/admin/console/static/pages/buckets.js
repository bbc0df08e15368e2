// The account's buckets and, for an administrator, everyone else's.

import { admin, qualified } from "../api/admin.js";
import { listBuckets, setVersioning } from "../api/buckets.js";
import { s3 } from "../api/s3.js";
import { bucketLink, go } from "../routes.js";
import { card, cardOrRefusal, empty, entry, heading } from "../ui/cards.js";
import { button, checkbox, field, iconButton, input, searchBox } from "../ui/controls.js";
import { ask } from "../ui/dialog.js";
import { div } from "../ui/dom.js";
import { bytes, count, time } from "../ui/format.js";
import { table } from "../ui/table.js";
import { askForQuota, describeQuota } from "./quota.js";

/** @import { AnyBucket } from "../api/admin.js" */
/** @import { Session } from "../api/session.js" */
/** @import { Visit } from "../routes.js" */

/** @param {Visit} visit */
export async function bucketsPage({ session, query }) {
  const prefix = query.get("prefix") ?? "";
  const actions = [
    searchBox("Search by prefix", prefix, (text) => go(`#/buckets?prefix=${encodeURIComponent(text)}`)),
    button("Open by name", askToOpen),
    button("Create bucket", askToCreate, { icon: "plus", look: "primary" }),
  ];
  const cards = [cardOrRefusal("Your buckets", ownBuckets(prefix)), session.admin && othersBuckets(session, prefix)];
  return [heading("Buckets", ...actions), ...(await Promise.all(cards))];
}

/** @param {string} prefix */
async function ownBuckets(prefix) {
  const rows = table(
    [
      { title: "Name", kind: "wide", cell: ({ name }) => entry("bucket", name, bucketLink(name)) },
      { title: "Objects", kind: "number", cell: ({ usage }) => usage && count(usage.objects) },
      { title: "Size", kind: "number", cell: ({ usage }) => usage && bytes(usage.bytes) },
      { title: "Created", kind: "number", cell: ({ created }) => time(created) },
    ],
    await listBuckets(prefix),
    prefix
      ? empty("search", `No bucket starts with ${prefix}`)
      : empty("bucket", "No buckets yet", "Create one to start storing objects."),
  );
  return div("card", rows);
}

/**
 * @param {Session} session
 * @param {string} prefix
 */
async function othersBuckets(session, prefix) {
  /** @type {AnyBucket[]} */
  const buckets = await admin("GET", ["buckets"]);
  const items = buckets.filter(({ owner, name }) => owner !== session.account && name.startsWith(prefix));
  /** @param {AnyBucket} bucket */
  const editQuota = (bucket) => {
    const name = qualified(bucket);
    return iconButton("edit", `Edit the quota of ${name}`, () => askForQuota(name, ["buckets", name], bucket.quota));
  };
  const rows = table(
    [
      { title: "Name", kind: "wide", cell: (bucket) => entry("bucket", qualified(bucket)) },
      { title: "Owner", cell: ({ owner }) => owner },
      { title: "Objects", kind: "number", cell: ({ usage }) => count(usage.objects) },
      { title: "Size", kind: "number", cell: ({ usage }) => bytes(usage.bytes) },
      { title: "Quota", kind: "number", cell: ({ quota }) => describeQuota(quota) },
      { title: "Actions", kind: "actions", cell: editQuota },
    ],
    { items },
    null,
  );
  const about = "As in S3, you can look inside only those that their owners share with you.";
  return items.length > 0 && card({ title: "Other accounts' buckets", about }, rows);
}

function askToOpen() {
  const name = input({ required: true });
  const hint = "For a bucket that is shared with you, or a key that may not list them. BUCKET/FOLDER/ opens a folder.";
  ask({
    title: "Open a bucket",
    verb: "Open",
    body: [field("Name", name, { hint })],
    action() {
      const [bucket, ...path] = name.value.trim().split("/");
      go(bucketLink(bucket, "objects", { prefix: path.join("/") }));
    },
  });
}

function askToCreate() {
  const name = input({ required: true, pattern: "[^\\/]+" });
  const versioning = checkbox("Keep earlier versions of objects");
  ask({
    title: "Create a bucket",
    verb: "Create",
    body: [field("Name", name, { hint: "3 to 63 lowercase letters, digits, dots and hyphens." }), versioning.element],
    async action() {
      const bucket = name.value.trim();
      await s3("PUT", { bucket });
      if (versioning.box.checked) await setVersioning(bucket, "Enabled");
      go(bucketLink(bucket));
    },
  });
}
