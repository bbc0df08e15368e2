// Round trips of the AWS SDK for JavaScript v3, run by test_javascript.py. CommonJS, because only that honours NODE_PATH.

const assert = require("node:assert/strict");
const { randomBytes } = require("node:crypto");
const { Readable } = require("node:stream");
const { test } = require("node:test");
const { GetObjectCommand, PutObjectCommand, S3, paginateListObjectsV2 } = require("@aws-sdk/client-s3");
const { Upload } = require("@aws-sdk/lib-storage");
const { getSignedUrl } = require("@aws-sdk/s3-request-presigner");

const { AWS_ENDPOINT_URL, AWS_REGION, AWS_ACCESS_KEY_ID, AWS_SECRET_ACCESS_KEY, BUCKET: Bucket } = process.env;
assert.ok(AWS_ENDPOINT_URL, "run this through test_javascript.py");
const s3 = new S3({
  endpoint: AWS_ENDPOINT_URL,
  region: AWS_REGION,
  credentials: { accessKeyId: AWS_ACCESS_KEY_ID, secretAccessKey: AWS_SECRET_ACCESS_KEY },
  maxAttempts: 1,
});

/**
 * Reads an object, which makes the SDK verify its checksum, and compares it.
 * @param {string} Key
 * @param {Buffer} expected
 */
async function assertHolds(Key, expected) {
  const object = await s3.getObject({ Bucket, Key, ChecksumMode: "ENABLED" });
  assert.ok(expected.equals(await object.Body.transformToByteArray()), `${Key} differs`);
  return object;
}

for (const ChecksumAlgorithm of ["CRC32", "CRC32C", "CRC64NVME", "SHA1", "SHA256"]) {
  test(`a stream with a trailing ${ChecksumAlgorithm} is stored without its framing`, async () => {
    const chunks = [randomBytes(70_000), randomBytes(70_000), randomBytes(1)];
    const body = Buffer.concat(chunks);
    const Key = `streamed/${ChecksumAlgorithm}`;
    await s3.putObject({ Bucket, Key, Body: Readable.from(chunks), ContentLength: body.length, ChecksumAlgorithm });

    const object = await assertHolds(Key, body);
    assert.ok(object[`Checksum${ChecksumAlgorithm}`]);
    assert.equal(object.ContentEncoding, undefined);
  });
}

test("a stream of unknown length goes up in parts", async () => {
  const body = randomBytes(11 << 20);
  const done = await new Upload({ client: s3, params: { Bucket, Key: "parts", Body: Readable.from([body]) } }).done();
  assert.match(done.ETag, /-3"$/);
  await assertHolds("parts", body);
});

test("a presigned PUT takes a body although its query has the checksum of an empty one", async () => {
  const target = { Bucket, Key: "a+b c/é" };
  const put = await fetch(await getSignedUrl(s3, new PutObjectCommand(target)), { method: "PUT", body: "linked" });
  assert.equal(put.status, 200, await put.text());

  const got = await fetch(await getSignedUrl(s3, new GetObjectCommand(target)));
  assert.equal(await got.text(), "linked");
});

test("odd keys are paged through and deleted in a batch", async () => {
  const keys = ["odd/100%", "odd/<&>", "odd/a b", "odd/a+b", "odd/a=1", "odd/é"];
  await Promise.all(keys.map((Key) => s3.putObject({ Bucket, Key, Body: Key })));

  const listed = [];
  for await (const page of paginateListObjectsV2({ client: s3, pageSize: 2 }, { Bucket, Prefix: "odd/" })) {
    listed.push(...page.Contents.map((object) => object.Key));
  }
  assert.deepEqual(listed, keys);

  await s3.deleteObjects({ Bucket, Delete: { Objects: keys.map((Key) => ({ Key })) } });
  await assert.rejects(s3.getObject({ Bucket, Key: keys[0] }), { name: "NoSuchKey" });
});
