// Buckets and their settings, through S3.

import { documentOf, s3, s3WithBody } from "./s3.js";
import { Failure } from "./session.js";
import { all, branch, leaf, text } from "./xml.js";

/** @import { Page } from "../ui/table.js" */
/** @typedef {{ objects: number, bytes: number }} Usage */
/** @typedef {{ bytes: number?, objects: number? }} Quota */
/** @typedef {{ name: string, created: string, usage?: Usage }} Bucket */
/** @typedef {"versioning" | "policy" | "cors" | "lifecycle"} Setting */

/**
 * @param {string} prefix
 * @param {string} [token]
 * @returns {Promise<Page<Bucket>>}
 */
export async function listBuckets(prefix, token) {
  const query = { prefix: prefix || undefined, "max-buckets": "50", "continuation-token": token };
  const listing = documentOf(await s3("GET", { query }));
  const items = all(listing, "Buckets>Bucket").map(async (bucket) => {
    const name = text(bucket, "Name");
    // A key may be allowed to list a bucket that it may not look into.
    const head = await headBucket(name).catch(() => undefined);
    return { name, created: text(bucket, "CreationDate"), usage: head?.usage };
  });
  const next = text(listing, "ContinuationToken");
  return { items: await Promise.all(items), next: next ? () => listBuckets(prefix, next) : undefined };
}

/**
 * @param {string} bucket
 * @returns {Promise<{ usage: Usage, quota: Quota }>}
 */
export async function headBucket(bucket) {
  const reply = await s3("HEAD", { bucket });
  /** @param {string} name */
  const number = (name) => Number(reply.getResponseHeader(`x-rgw-${name}`));
  /** @param {string} name */
  const limit = (name) => (number(`quota-bucket-${name}`) < 0 ? null : number(`quota-bucket-${name}`));
  return {
    usage: { objects: number("object-count"), bytes: number("bytes-used") },
    quota: { objects: limit("objects"), bytes: limit("size") },
  };
}

/**
 * @param {string} bucket
 * @param {Setting} setting
 * @returns {Promise<XMLHttpRequest | undefined>} nothing if the bucket does not have it
 */
export async function getSetting(bucket, setting) {
  try {
    return await s3("GET", { bucket, query: { [setting]: "" } });
  } catch (error) {
    if (error instanceof Failure && error.status === 404 && error.code !== "NoSuchBucket") return undefined;
    throw error;
  }
}

/**
 * @param {string} bucket
 * @param {Setting} setting
 * @param {string} document if blank, the setting is removed
 */
export function putSetting(bucket, setting, document) {
  const target = { bucket, query: { [setting]: "" } };
  return document.trim() ? s3WithBody("PUT", target, document) : s3("DELETE", target);
}

/**
 * @param {string} bucket
 * @param {"Enabled" | "Suspended"} status
 */
export function setVersioning(bucket, status) {
  return putSetting(bucket, "versioning", branch("VersioningConfiguration", leaf("Status", status)));
}
