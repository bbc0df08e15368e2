// What was deleted from a bucket and can be brought back.

import { hidingMarkers, uncover } from "../api/objects.js";
import { bucketLink, go, refresh } from "../routes.js";
import { card, cardOrRefusal, empty, entry } from "../ui/cards.js";
import { button, searchBox } from "../ui/controls.js";
import { div, muted } from "../ui/dom.js";
import { time } from "../ui/format.js";
import { announce } from "../ui/notices.js";
import { table } from "../ui/table.js";
import { bucketHeader } from "./bucket.js";

/** @import { Visit } from "../routes.js" */

/** @param {Visit} visit */
export async function deletedPage({ bucket, query }) {
  const prefix = query.get("prefix") ?? "";
  const search = searchBox("Search by prefix", prefix, (text) => go(bucketLink(bucket, "deleted", { prefix: text })));
  const cards = await Promise.all([cardOrRefusal("Hidden by a delete marker", hiddenCard(bucket, prefix))]);
  return [
    ...bucketHeader(bucket, "deleted"),
    div("row", div("grow", muted("Objects that can still be brought back.")), search),
    ...cards,
  ];
}

/**
 * @param {string} key
 * @param {() => Promise<unknown>} action
 */
function undeleteButton(key, action) {
  const undelete = async () => {
    await action();
    announce(`Undeleted ${key}.`);
    refresh();
  };
  return button("Undelete", undelete, { icon: "undo" });
}

/**
 * @param {string} bucket
 * @param {string} prefix
 */
async function hiddenCard(bucket, prefix) {
  const rows = table(
    [
      { title: "Key", kind: "wide", cell: ({ key }) => entry("file", key, bucketLink(bucket, "object", { key })) },
      { title: "Deleted", kind: "number", cell: ({ modified }) => time(modified) },
      { title: "Actions", kind: "actions", cell: ({ key }) => undeleteButton(key, () => uncover(bucket, key)) },
    ],
    await hidingMarkers(bucket, prefix),
    empty("trash", "No object is hidden"),
  );
  return card(
    { title: "Hidden by a delete marker", about: "Deleted while versioning was on, so their versions are kept." },
    rows,
  );
}
