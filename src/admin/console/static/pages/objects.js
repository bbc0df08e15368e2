// One folder of a bucket.

import { filtered, listObjects } from "../api/objects.js";
import { s3WithBody } from "../api/s3.js";
import { bucketLink, go, refresh } from "../routes.js";
import { empty, entry } from "../ui/cards.js";
import { button, field, iconButton, input, searchBox } from "../ui/controls.js";
import { ask } from "../ui/dialog.js";
import { div, h } from "../ui/dom.js";
import { bytes, time } from "../ui/format.js";
import { complain } from "../ui/notices.js";
import { table } from "../ui/table.js";
import { droppedFiles, upload } from "../uploads.js";
import { askToDelete, askToShare, bucketHeader, crumbs, downloadLink, folderOf } from "./bucket.js";

/** @import { Entry } from "../api/objects.js" */
/** @import { Visit } from "../routes.js" */
/** @import { Page } from "../ui/table.js" */

/** @param {Visit} visit */
export async function objectsPage({ bucket, query, signal }) {
  // What follows the prefix's last slash is the search within that folder.
  const prefix = query.get("prefix") ?? "";
  const folder = folderOf(prefix);
  const search = prefix.slice(folder.length);
  addEventListener("uploaded", refresh, { signal });
  acceptDrops(bucket, folder, signal);

  /** @param {string} text */
  const find = (text) => go(bucketLink(bucket, "objects", { prefix: folder + text }));
  const nothing = search
    ? empty("search", `Nothing here starts with ${search}`)
    : empty("upload", "Nothing here yet", "Drop files or folders on this page to upload them.");
  const listing = await listObjects(bucket, { prefix, delimiter: "/" });
  // An empty object named like the folder only marks that the folder exists.
  const entries = filtered(listing, ({ key, object }) => key !== folder || Boolean(object?.size));
  const { rows, deleteSelected } = entryTable(bucket, folder, entries, nothing);

  const newFolder = button("New folder", () => askForFolder(bucket, folder), { icon: "folder" });
  return [
    ...bucketHeader(bucket, "objects", newFolder, ...uploadButton(bucket, folder)),
    div("row", crumbs(bucket, folder, true), deleteSelected, searchBox("Search by prefix", search, find)),
    div("card drop-zone", rows),
  ];
}

/**
 * @param {string} bucket
 * @param {string} folder
 * @param {Page<Entry>} entries
 * @param {HTMLElement} nothing
 */
function entryTable(bucket, folder, entries, nothing) {
  /** @type {Map<HTMLInputElement, Entry>} */
  const boxes = new Map();
  const selected = () => [...boxes].flatMap(([box, item]) => (box.checked ? item : []));
  const deleteSelected = button("Delete selected", () => askToDelete(bucket, selected()), { icon: "trash" });
  const everything = h("input", { type: "checkbox", "aria-label": "Select all" });
  const showSelection = () => {
    const { length } = selected();
    deleteSelected.hidden = length === 0;
    everything.checked = length > 0 && length === boxes.size;
    everything.indeterminate = length > 0 && length < boxes.size;
  };
  everything.addEventListener("change", () => {
    for (const box of boxes.keys()) box.checked = everything.checked;
    showSelection();
  });
  showSelection();

  /** @param {Entry} item */
  const name = ({ key }) => key.slice(folder.length) || key;
  /** @param {Entry} item */
  const tick = (item) => {
    const box = h("input", { type: "checkbox", "aria-label": `Select ${name(item)}`, change: showSelection });
    boxes.set(box, item);
    return box;
  };
  /** @param {Entry} item */
  const link = (item) =>
    item.object
      ? entry("file", name(item), bucketLink(bucket, "object", { key: item.key }))
      : entry("folder", name(item), bucketLink(bucket, "objects", { prefix: item.key }));
  /** @param {Entry} item */
  const actions = (item) => [
    item.object && downloadLink(bucket, item.key, { quiet: true }),
    item.object && iconButton("link", `Share ${name(item)}`, () => askToShare(bucket, item.key)),
    iconButton("trash", `Delete ${name(item)}`, () => askToDelete(bucket, [item])),
  ];
  const rows = table(
    [
      { title: everything, kind: "tick", cell: tick },
      { title: "Name", kind: "wide", cell: link },
      { title: "Size", kind: "number", cell: ({ object }) => object && bytes(object.size) },
      { title: "Modified", kind: "number", cell: ({ object }) => object && time(object.modified) },
      { title: "Actions", kind: "actions", cell: actions },
    ],
    entries,
    nothing,
  );
  return { rows, deleteSelected };
}

/**
 * @param {string} bucket
 * @param {string} folder
 */
function uploadButton(bucket, folder) {
  const picker = h("input", { type: "file", multiple: true, hidden: true });
  picker.addEventListener("change", () => {
    upload(
      bucket,
      folder,
      [...(picker.files ?? [])].map((file) => ({ path: file.name, file })),
    );
    picker.value = "";
  });
  return [button("Upload", () => picker.click(), { icon: "upload", look: "primary" }), picker];
}

/**
 * @param {string} bucket
 * @param {string} folder
 * @param {AbortSignal} signal
 */
function acceptDrops(bucket, folder, signal) {
  /** @param {boolean} on */
  const highlight = (on) => document.body.classList.toggle("dropping", on);
  /** @param {DragEvent} event */
  const over = (event) => {
    if (highlight(event.dataTransfer?.types.includes("Files") ?? false)) event.preventDefault();
  };
  /** @param {DragEvent} event */
  const drop = (event) => {
    highlight(false);
    if (!event.dataTransfer?.types.includes("Files")) return;
    event.preventDefault();
    droppedFiles(event.dataTransfer).then((files) => upload(bucket, folder, files), complain);
  };
  addEventListener("dragover", over, { signal });
  addEventListener("dragleave", () => highlight(false), { signal });
  addEventListener("drop", drop, { signal });
}

/**
 * @param {string} bucket
 * @param {string} parent
 */
function askForFolder(bucket, parent) {
  const name = input({ required: true });
  ask({
    title: "New folder",
    verb: "Create folder",
    body: [field("Name", name)],
    async action() {
      const key = `${parent}${name.value.replace(/\/+$/, "")}/`;
      await s3WithBody("PUT", { bucket, key }, "");
      go(bucketLink(bucket, "objects", { prefix: key }));
    },
  });
}
