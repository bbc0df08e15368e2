// What the pages of one bucket share: its heading and tabs, the path to a folder, and the actions on objects.

import { deleteEntries } from "../api/objects.js";
import { contentUrl } from "../api/s3.js";
import { sendJson } from "../api/session.js";
import { bucketLink, refresh } from "../routes.js";
import { heading } from "../ui/cards.js";
import { copyableField, field, select } from "../ui/controls.js";
import { ask, tell } from "../ui/dialog.js";
import { h, muted } from "../ui/dom.js";
import { capitalized, plural, time } from "../ui/format.js";
import { icon } from "../ui/icons.js";
import { announce } from "../ui/notices.js";

/** @import { Entry } from "../api/objects.js" */
/** @import { Session } from "../api/session.js" */
/** @import { Child } from "../ui/dom.js" */

const TABS = /** @type {const} */ (["objects", "deleted", "settings"]);

/**
 * @param {string} bucket
 * @param {(typeof TABS)[number]} current
 * @param {Child[]} actions
 */
export function bucketHeader(bucket, current, ...actions) {
  const tabs = TABS.map((tab) =>
    h("a", { href: bucketLink(bucket, tab), "aria-current": tab === current && "page" }, capitalized(tab)),
  );
  return [heading(bucket, ...actions), h("nav", { class: "tabs", "aria-label": "Bucket" }, ...tabs)];
}

/**
 * S3 looks a bucket up in the caller's tenant, and the admin API in the default one.
 * @param {Session} session
 * @param {string} bucket
 */
export const adminName = ({ tenant }, bucket) => (bucket.includes(":") ? bucket : `${tenant}:${bucket}`);

/** @param {string} key */
export const folderOf = (key) => key.slice(0, key.lastIndexOf("/") + 1);

/** @param {string} key */
export const nameOf = (key) => key.slice(folderOf(key).length) || key;

/**
 * @param {string} bucket
 * @param {string} folder
 * @param {boolean} here whether that folder is the page being shown
 */
export function crumbs(bucket, folder, here) {
  const names = folder.split("/").slice(0, -1);
  const links = [bucket, ...names].flatMap((name, depth) => {
    const prefix = names
      .slice(0, depth)
      .map((part) => `${part}/`)
      .join("");
    const current = here && depth === names.length;
    const link = h(
      "a",
      { href: bucketLink(bucket, "objects", { prefix }), "aria-current": current && "page" },
      name || "(no name)",
    );
    return [link, h("span", { "aria-hidden": "true" }, "/")];
  });
  return h("nav", { class: "row crumbs grow", "aria-label": "Folders" }, ...links);
}

/**
 * @param {string} bucket
 * @param {string} key
 * @param {{ versionId?: string, quiet?: boolean }} options
 */
export function downloadLink(bucket, key, { versionId, quiet } = {}) {
  const label = quiet && `Download ${nameOf(key)}`;
  const link = { href: contentUrl({ bucket, key, query: { versionId } }), download: nameOf(key) };
  const look = { class: quiet ? "button quiet" : "button", "aria-label": label, title: label };
  return h("a", { ...link, ...look }, icon("download"), !quiet && "Download");
}

/**
 * @param {string} bucket
 * @param {string} key
 */
export function askToShare(bucket, key) {
  const lifetime = select(
    [
      [900, "15 minutes"],
      [3600, "1 hour"],
      [86400, "1 day"],
      [604800, "7 days"],
    ],
    86400,
  );
  const hint = "Anyone with the link can read the object until then, unless your access key stops working first.";
  ask({
    title: `Share ${nameOf(key)}`,
    verb: "Create link",
    body: [field("Expires after", lifetime, { hint })],
    async action() {
      const seconds = Number(lifetime.value);
      const { url } = await sendJson("POST", "share", { bucket, key, seconds, hostname: location.hostname });
      tell(
        "Your link is ready",
        copyableField("Link", url),
        muted(`It expires on ${time(Date.now() + seconds * 1000)}.`),
      );
    },
  });
}

/**
 * @param {string} bucket
 * @param {Entry[]} entries
 */
export function askToDelete(bucket, entries) {
  const what = entries.length === 1 ? entries[0].key : plural(entries.length, "item");
  const folders = entries.some((entry) => !entry.object) && h("p", {}, "A folder is deleted with everything in it.");
  const note = "With versioning on, you can undelete. Otherwise an administrator can, until the space is collected.";
  ask({
    title: `Delete ${what}?`,
    verb: "Delete",
    danger: true,
    body: [folders, muted(note)],
    async action() {
      await deleteEntries(bucket, entries).finally(refresh);
      announce(`Deleted ${what}.`);
    },
  });
}
