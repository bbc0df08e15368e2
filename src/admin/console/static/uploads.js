// The queue of uploads, which goes on from page to page, and the panel that shows its progress.

import { sendFile } from "./api/transfer.js";
import { iconButton } from "./ui/controls.js";
import { div, h, muted } from "./ui/dom.js";
import { bytes, plural, reason } from "./ui/format.js";
import { announce, corner } from "./ui/notices.js";

/** @typedef {{ path: string, file: File }} Picked */
/** @typedef {{ bucket: string, key: string, file: File }} Upload */

const FILES_AT_ONCE = 2;

/** The uploads since the queue was last empty. */
class Batch {
  /** @type {Upload[]} */
  waiting = [];
  workers = 0;
  files = { all: 0, stored: 0, failed: 0 };
  title = h("h2", { class: "grow" });
  total = h("progress", { max: 1, value: 0, "aria-label": "All uploads" });
  rows = div("body stack uploads");
  cancel = new AbortController();
  panel = h(
    "section",
    { class: "card", "aria-label": "Uploads", "aria-live": "off" },
    h(
      "header",
      { class: "row" },
      this.title,
      iconButton("close", "Cancel and close", () => this.close()),
      this.total,
    ),
    this.rows,
  );

  /** @param {Upload[]} uploads */
  add(uploads) {
    this.waiting = this.waiting.concat(uploads);
    this.files.all += uploads.length;
    this.total.max += uploads.reduce((sum, { file }) => sum + file.size, 0);
    this.title.textContent = `Uploading ${plural(this.files.all, "file")}`;
    for (let idle = FILES_AT_ONCE - this.workers; idle > 0; idle--) this.work();
  }

  async work() {
    this.workers++;
    for (let next; (next = this.waiting.shift());) await this.send(next);
    if (--this.workers === 0) this.finish();
  }

  /** @param {Upload} upload */
  async send(upload) {
    const { key, file } = upload;
    const bar = h("progress", { max: file.size || 1, value: 0, "aria-label": key });
    const row = h("div", {}, div("row", h("bdi", { class: "grow" }, key), muted(bytes(file.size))), bar);
    this.rows.prepend(row);
    /** @param {number} sent */
    const progress = (sent) => {
      this.total.value += sent - bar.value;
      bar.value = sent;
    };
    try {
      await sendFile({ ...upload, progress, signal: this.cancel.signal });
      this.files.stored++;
      row.remove();
    } catch (error) {
      this.files.failed++;
      bar.replaceWith(h("p", { class: "problem", role: "alert" }, reason(error)));
    }
  }

  finish() {
    if (batch === this) batch = undefined;
    const { stored, failed } = this.files;
    this.total.remove();
    this.title.textContent = `${plural(failed, "file")} not uploaded`;
    if (!failed) this.panel.remove();
    if (stored) announce(`Uploaded ${plural(stored, "file")}.`);
    dispatchEvent(new Event("uploaded"));
  }

  close() {
    if (batch === this) batch = undefined;
    this.waiting = [];
    this.cancel.abort();
    this.panel.remove();
  }
}

/** @type {Batch | undefined} */
let batch;

addEventListener("beforeunload", (event) => batch && event.preventDefault());

/**
 * @param {string} bucket
 * @param {string} prefix
 * @param {Picked[]} files
 */
export function upload(bucket, prefix, files) {
  if (!files.length) return;
  batch ??= new Batch();
  corner.append(batch.panel);
  batch.add(files.map(({ path, file }) => ({ bucket, key: prefix + path, file })));
}

/**
 * The files that were dropped, with those inside dropped folders.
 * @param {DataTransfer} dropped
 * @returns {Promise<Picked[]>}
 */
export async function droppedFiles(dropped) {
  const found = [...dropped.items].map((item) => {
    const [entry, file] = [item.webkitGetAsEntry(), item.getAsFile()];
    return entry ? filesUnder(entry) : file ? [{ path: file.name, file }] : [];
  });
  return (await Promise.all(found)).flat();
}

/**
 * @param {FileSystemEntry} entry
 * @returns {Promise<Picked[]>}
 */
async function filesUnder(entry) {
  if (entry.isFile) {
    const file = await new Promise((resolve, reject) =>
      /** @type {FileSystemFileEntry} */ (entry).file(resolve, reject),
    );
    return [{ path: entry.fullPath.slice(1), file }];
  }
  const reader = /** @type {FileSystemDirectoryEntry} */ (entry).createReader();
  const found = [];
  for (;;) {
    /** @type {FileSystemEntry[]} */
    const entries = await new Promise((resolve, reject) => reader.readEntries(resolve, reject));
    if (!entries.length) return found.flat();
    found.push(...(await Promise.all(entries.map(filesUnder))));
  }
}
