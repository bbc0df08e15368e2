// Sends one file: in a single request if it is small, or else in parts, a few at a time.

import { documentOf, s3, s3WithBody } from "./s3.js";
import { Failure } from "./session.js";
import { branch, leaf, text } from "./xml.js";

/** @typedef {{ bucket: string, key: string, file: File, signal: AbortSignal, progress: (sent: number) => void }} Transfer */

const PART_SIZE = 8 << 20;
const MOST_PARTS = 10_000;
const PARTS_AT_ONCE = 2;
const ATTEMPTS = 4;

/** @param {() => Promise<XMLHttpRequest>} request */
async function patiently(request) {
  for (let attempt = 1; ; attempt++) {
    try {
      return await request();
    } catch (error) {
      const passing = error instanceof Failure && [0, 500, 502, 503, 504].includes(error.status);
      if (!passing || attempt === ATTEMPTS) throw error;
      await new Promise((resolve) => setTimeout(resolve, 500 * 2 ** attempt));
    }
  }
}

/** @param {Transfer} transfer */
export async function sendFile(transfer) {
  const { bucket, key, file, signal, progress } = transfer;
  const headers = { "content-type": file.type || "application/octet-stream" };
  if (file.size <= PART_SIZE) {
    await patiently(() => s3WithBody("PUT", { bucket, key }, file, { headers, signal, progress }));
    return;
  }

  const begin = { headers: { ...headers, "x-amz-checksum-algorithm": "CRC32" } };
  const begun = await patiently(() => s3("POST", { bucket, key, query: { uploads: "" } }, begin));
  const uploadId = text(documentOf(begun), "UploadId");
  const upload = { bucket, key, query: { uploadId } };
  const failed = new AbortController();
  try {
    const parts = await sendParts({ ...transfer, signal: AbortSignal.any([signal, failed.signal]) }, uploadId);
    await patiently(() => s3("POST", upload, { body: branch("CompleteMultipartUpload", ...parts) }));
  } catch (error) {
    failed.abort();
    // The first failure is the one to report, whatever becomes of this request.
    await Promise.allSettled([s3("DELETE", upload)]);
    throw error;
  }
}

/**
 * @param {Transfer} transfer
 * @param {string} uploadId
 * @returns {Promise<string[]>} each part's XML
 */
async function sendParts({ bucket, key, file, signal, progress }, uploadId) {
  const size = Math.max(PART_SIZE, Math.ceil(file.size / MOST_PARTS));
  const sent = Array.from({ length: Math.ceil(file.size / size) }, () => 0);
  const parts = sent.map(() => "");
  const unsent = sent.keys();

  async function work() {
    for (const index of unsent) {
      const partNumber = `${index + 1}`;
      const body = file.slice(index * size, (index + 1) * size);
      /** @param {number} bytes */
      const partProgress = (bytes) => {
        sent[index] = bytes;
        progress(sent.reduce((sum, part) => sum + part));
      };
      const target = { bucket, key, query: { uploadId, partNumber } };
      const reply = await patiently(() => s3WithBody("PUT", target, body, { signal, progress: partProgress }));
      parts[index] = branch(
        "Part",
        leaf("PartNumber", partNumber),
        leaf("ETag", reply.getResponseHeader("etag") ?? ""),
        leaf("ChecksumCRC32", reply.getResponseHeader("x-amz-checksum-crc32") ?? ""),
      );
    }
  }

  await Promise.all(Array.from({ length: PARTS_AT_ONCE }, work));
  return parts;
}
