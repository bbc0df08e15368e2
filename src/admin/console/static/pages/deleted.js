// What was deleted from a bucket and can be brought back.

import { admin, listDeleted } from "../api/admin.js";
import { hidingMarkers, uncover } from "../api/objects.js";
import { bucketLink, go, refresh } from "../routes.js";
import { badge, card, cardOrRefusal, empty, entry } from "../ui/cards.js";
import { button, searchBox } from "../ui/controls.js";
import { ask } from "../ui/dialog.js";
import { div, muted } from "../ui/dom.js";
import { bytes, capitalized, time } from "../ui/format.js";
import { announce } from "../ui/notices.js";
import { table } from "../ui/table.js";
import { adminName, bucketHeader } from "./bucket.js";

/** @import { DeletedObject } from "../api/admin.js" */
/** @import { Visit } from "../routes.js" */

const HIDDEN = "Hidden by a delete marker";
const WAITING = "Waiting for the collector";

/** @param {Visit} visit */
export async function deletedPage({ session, bucket, query }) {
  const prefix = query.get("prefix") ?? "";
  const search = searchBox("Search by prefix", prefix, (text) => go(bucketLink(bucket, "deleted", { prefix: text })));
  const cards = await Promise.all([
    cardOrRefusal(HIDDEN, hiddenCard(bucket, prefix)),
    session.admin
      ? cardOrRefusal(WAITING, waitingCard(adminName(session, bucket), prefix))
      : card({
          title: WAITING,
          about: "For a while, an administrator can also bring back what versioning did not keep.",
        }),
  ]);
  const about = div("grow", muted("Objects that can still be brought back."));
  return [...bucketHeader(bucket, "deleted"), div("row", about, search), ...cards];
}

/** @param {string} key */
function undeleted(key) {
  announce(`Undeleted ${key}.`);
  refresh();
}

/**
 * @param {string} bucket
 * @param {string} prefix
 */
async function hiddenCard(bucket, prefix) {
  /** @param {string} key */
  const undelete = (key) => uncover(bucket, key).then(() => undeleted(key));
  const rows = table(
    [
      { title: "Key", kind: "wide", cell: ({ key }) => entry("file", key, bucketLink(bucket, "object", { key })) },
      { title: "Deleted", kind: "number", cell: ({ modified }) => time(modified) },
      {
        title: "Actions",
        kind: "actions",
        cell: ({ key }) => button("Undelete", () => undelete(key), { icon: "undo" }),
      },
    ],
    await hidingMarkers(bucket, prefix),
    empty("trash", "No object is hidden"),
  );
  return card({ title: HIDDEN, about: "Deleted while versioning was on, so their versions are kept." }, rows);
}

/**
 * @param {string} bucket as the admin API names it
 * @param {string} prefix
 */
async function waitingCard(bucket, prefix) {
  /** @param {DeletedObject} object */
  async function undelete({ key, id }) {
    /** @param {boolean} dry_run */
    const restore = (dry_run) => admin("POST", ["buckets", bucket, "restore"], { body: { key, id, dry_run } });
    const action = () => restore(false).then(() => undeleted(key));
    const { changes } = await restore(true);
    if (changes[0]?.action !== "replace") return action();
    const body = [muted("Another object has this key now. It is replaced, and can be brought back in its turn.")];
    ask({ title: `Replace ${key}?`, verb: "Replace", body, action });
  }
  const rows = table(
    [
      { title: "Key", kind: "wide", cell: ({ key }) => entry("file", key) },
      { title: "Cause", cell: ({ cause }) => badge(capitalized(cause)) },
      { title: "Size", kind: "number", cell: ({ size }) => bytes(size) },
      { title: "Since", kind: "number", cell: ({ deleted_at }) => time(deleted_at) },
      { title: "Kept until", kind: "number", cell: ({ expires }) => time(expires) },
      {
        title: "Actions",
        kind: "actions",
        cell: (object) => button("Undelete", () => undelete(object), { icon: "undo" }),
      },
    ],
    await listDeleted(bucket, prefix),
    empty("trash", "Nothing is waiting"),
  );
  return card(
    { title: WAITING, about: "Deleted or replaced with no version kept. They go when their grace period ends." },
    rows,
  );
}
