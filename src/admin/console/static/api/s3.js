// Requests to S3, which the server signs with the session's key.

import { Failure, send, withToken } from "./session.js";

/** @import { Options } from "./session.js" */
/** @typedef {{ bucket?: string, key?: string, query?: Record<string, string | undefined> }} Target */

/**
 * The bucket and key are one segment of the URL, because browsers resolve the "." and ".." that a key may hold.
 * @param {Target} target
 */
function url({ bucket = "", key, query = {} }) {
  const pairs = Object.entries(query).flatMap(([name, value]) =>
    value === undefined ? [] : `${name}=${encodeURIComponent(value)}`,
  );
  return `s3/${encodeURIComponent(`/${bucket}${key ? `/${key}` : ""}`)}${pairs.length ? `?${pairs.join("&")}` : ""}`;
}

/** @param {Target} target */
export const contentUrl = (target) => withToken(url(target));

const CRC_TABLE = Int32Array.from({ length: 256 }, (_, crc) => {
  for (let bit = 0; bit < 8; bit++) crc = (crc >>> 1) ^ (crc & 1 ? 0xedb88320 : 0);
  return crc;
});

/** @param {Blob} body */
async function crc32(body) {
  const bytes = new Uint8Array(await body.arrayBuffer());
  let crc = -1;
  for (let i = 0; i < bytes.length; i++) crc = (crc >>> 8) ^ CRC_TABLE[(crc ^ bytes[i]) & 0xff];
  return btoa(String.fromCharCode(...[24, 16, 8, 0].map((shift) => (~crc >>> shift) & 0xff)));
}

/**
 * @param {string} method
 * @param {Target} target
 * @param {Options} [options]
 */
export const s3 = (method, target, options) => send(method, url(target), options);

/**
 * Sends a body with its checksum, so that the server refuses it if it was damaged on the way.
 * @param {string} method
 * @param {Target} target
 * @param {Blob | string} content
 * @param {Options} options
 */
export async function s3WithBody(method, target, content, options = {}) {
  const body = new Blob([content]);
  return s3(method, target, {
    ...options,
    body,
    headers: { ...options.headers, "x-amz-checksum-crc32": await crc32(body) },
  });
}

/** @param {XMLHttpRequest} reply */
export function documentOf(reply) {
  const root = reply.responseXML?.documentElement;
  if (!root) throw new Failure("The server's answer is not XML.", reply.status);
  return root;
}
