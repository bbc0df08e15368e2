// Addresses within the console. They live in the fragment, so the server has one page to serve.

/** @import { Session } from "./api/session.js" */

/**
 * What a page is built from. `signal` is aborted when the page is replaced.
 * @typedef {{ session: Session, bucket: string, query: URLSearchParams, signal: AbortSignal }} Visit
 */

/**
 * @param {string} bucket
 * @param {"objects" | "object" | "deleted" | "settings"} page
 * @param {Record<string, string>} query
 */
export function bucketLink(bucket, page = "objects", query = {}) {
  const search = new URLSearchParams(Object.entries(query).filter(([, value]) => value)).toString();
  return `#/buckets/${encodeURIComponent(bucket)}/${page}${search && `?${search}`}`;
}

export function currentRoute() {
  const url = new URL(location.hash.slice(1) || "/", location.origin);
  const [, section = "", bucket = "", page = "objects"] = url.pathname.split("/");
  return { section, page: bucket ? page : section, bucket: decodeURIComponent(bucket), query: url.searchParams };
}

/** @param {string} link */
export function go(link) {
  location.hash = link;
}

/** Builds the current page again from fresh data. */
export function refresh() {
  dispatchEvent(new Event("refresh"));
}
