// Listing, deleting and bringing back objects, through S3.

import { documentOf, s3, s3WithBody } from "./s3.js";
import { all, branch, leaf, text } from "./xml.js";

/** @import { Page } from "../ui/table.js" */
/** @typedef {{ key: string, object?: { size: number, modified: string } }} Entry a folder, if it has no object */
/** @typedef {{ key: string, id: string, modified: string, size: number, latest: boolean, marker: boolean }} Version */

const PAGE = 100;

/**
 * Listings are asked for in URL encoding, because XML cannot carry every character that a key can.
 * @param {Element} parent
 * @param {string} path
 */
const decoded = (parent, path) => decodeURIComponent(text(parent, path).replaceAll("+", " "));

/**
 * @param {string} bucket
 * @param {{ prefix: string, delimiter?: string, size?: number }} options
 * @param {string} [token]
 * @returns {Promise<Page<Entry>>}
 */
export async function listObjects(bucket, options, token) {
  const { prefix, delimiter, size = PAGE } = options;
  const query = { "list-type": "2", "encoding-type": "url", "max-keys": `${size}`, "continuation-token": token };
  const listing = documentOf(await s3("GET", { bucket, query: { ...query, prefix, delimiter } }));
  const folders = all(listing, "CommonPrefixes").map((folder) => ({ key: decoded(folder, "Prefix") }));
  const objects = all(listing, "Contents").map((entry) => ({
    key: decoded(entry, "Key"),
    object: { size: Number(text(entry, "Size")), modified: text(entry, "LastModified") },
  }));
  const next = text(listing, "NextContinuationToken");
  return { items: [...folders, ...objects], next: next ? () => listObjects(bucket, options, next) : undefined };
}

/**
 * @param {string} bucket
 * @param {{ prefix: string, size: number }} options
 * @param {Record<string, string | undefined>} markers
 * @returns {Promise<Page<Version>>}
 */
async function listVersions(bucket, options, markers = {}) {
  const query = {
    versions: "",
    "encoding-type": "url",
    prefix: options.prefix,
    "max-keys": `${options.size}`,
    ...markers,
  };
  const listing = documentOf(await s3("GET", { bucket, query }));
  const items = all(listing, ":is(Version,DeleteMarker)").map((version) => ({
    key: decoded(version, "Key"),
    id: text(version, "VersionId"),
    modified: text(version, "LastModified"),
    size: Number(text(version, "Size")),
    latest: text(version, "IsLatest") === "true",
    marker: version.localName === "DeleteMarker",
  }));
  const next = {
    "key-marker": decoded(listing, "NextKeyMarker"),
    "version-id-marker": text(listing, "NextVersionIdMarker") || undefined,
  };
  const truncated = text(listing, "IsTruncated") === "true";
  return { items, next: truncated ? () => listVersions(bucket, options, next) : undefined };
}

/**
 * @template T
 * @param {Page<T>} page
 * @param {(item: T) => boolean} wanted
 * @returns {Page<T>}
 */
export function filtered({ items, next }, wanted) {
  return { items: items.filter(wanted), next: next && (async () => filtered(await next(), wanted)) };
}

/**
 * One key's versions, newest first. They come before those of the longer keys that the prefix also matches.
 * @param {string} bucket
 * @param {string} key
 */
export async function versionsOf(bucket, key) {
  /** @type {(page: Page<Version>) => Page<Version>} */
  const cut = ({ items, next }) => {
    const own = items.filter((version) => version.key === key);
    return { items: own, next: next && own.length === items.length ? async () => cut(await next()) : undefined };
  };
  return cut(await listVersions(bucket, { prefix: key, size: PAGE }));
}

/**
 * The delete markers that hide an object now.
 * @param {string} bucket
 * @param {string} prefix
 */
export async function hidingMarkers(bucket, prefix) {
  return filtered(await listVersions(bucket, { prefix, size: 1000 }), (version) => version.marker && version.latest);
}

/**
 * @param {string} bucket
 * @param {Version} version
 */
export const deleteVersion = (bucket, { key, id }) => s3("DELETE", { bucket, key, query: { versionId: id } });

/**
 * Removes the delete markers above a key's newest version.
 * @param {string} bucket
 * @param {string} key
 */
export async function uncover(bucket, key) {
  const { items } = await versionsOf(bucket, key);
  const newest = items.findIndex((version) => !version.marker);
  if (newest < 0) throw new Error(`No earlier version of ${key} is left.`);
  for (const marker of items.slice(0, newest)) await deleteVersion(bucket, marker);
}

/**
 * Makes a copy of an older version the current one.
 * @param {string} bucket
 * @param {Version} version
 */
export function makeCurrent(bucket, { key, id }) {
  const source = `${encodeURIComponent(bucket)}/${encodeURIComponent(key)}?versionId=${encodeURIComponent(id)}`;
  return s3("PUT", { bucket, key }, { headers: { "x-amz-copy-source": source } });
}

/**
 * @param {string} bucket
 * @param {Entry[]} objects
 */
async function deleteObjects(bucket, objects) {
  for (let start = 0; start < objects.length; start += 1000) {
    const keys = objects.slice(start, start + 1000).map(({ key }) => branch("Object", leaf("Key", key)));
    const reply = await s3WithBody(
      "POST",
      { bucket, query: { delete: "" } },
      branch("Delete", leaf("Quiet", "true"), ...keys),
    );
    const [refused] = all(documentOf(reply), "Error");
    if (refused) throw new Error(`Could not delete ${text(refused, "Key")}: ${text(refused, "Message")}`);
  }
}

/**
 * Deletes objects, and folders with all that is in them.
 * @param {string} bucket
 * @param {Entry[]} entries
 */
export async function deleteEntries(bucket, entries) {
  await deleteObjects(
    bucket,
    entries.filter((entry) => entry.object),
  );
  for (const folder of entries.filter((entry) => !entry.object)) {
    /** @type {Page<Entry> | undefined} */
    let page = await listObjects(bucket, { prefix: folder.key, size: 1000 });
    for (; page; page = await page.next?.()) await deleteObjects(bucket, page.items);
  }
}
