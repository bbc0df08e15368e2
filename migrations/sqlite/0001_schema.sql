-- The PostgreSQL schema in SQLite's types: a uuid is a 16-byte BLOB, a time is microseconds since 1970, and
-- arrays, maps and documents are JSON.

-- The catalog. Every database has these tables, and the first one's are used.

-- One row, for the whole installation.
CREATE TABLE remora_cluster (
    id BLOB NOT NULL,            -- Shards and sharks use it to recognise their cluster.
    generation INTEGER NOT NULL, -- Rises with each change to the catalog; gateways poll it.
    epoch INTEGER NOT NULL,      -- Rises with each change to the vnode map.
    PRIMARY KEY (id)
) STRICT, WITHOUT ROWID;

-- The metadata databases.
CREATE TABLE remora_shard_address (
    number INTEGER NOT NULL, -- 0 is the catalog's database.
    url TEXT NOT NULL,       -- Without its password.
    PRIMARY KEY (number)
) STRICT, WITHOUT ROWID;

-- The vnode map.
CREATE TABLE remora_vnode (
    vnode INTEGER NOT NULL, -- 0 to 1023.
    shard INTEGER NOT NULL, -- The database that holds its rows.
    PRIMARY KEY (vnode)
) STRICT, WITHOUT ROWID;

-- The keys that seal secrets and object keys.
CREATE TABLE remora_keyring (
    name TEXT NOT NULL,   -- `secrets`, `objects`, or `kms/` and a name.
    sealed BLOB NOT NULL, -- Sealed under the master key.
    PRIMARY KEY (name)
) STRICT, WITHOUT ROWID;

-- Settings that operators change while gateways run.
CREATE TABLE remora_setting (
    name TEXT NOT NULL,  -- Whose settings they are.
    value TEXT NOT NULL, -- The settings.
    PRIMARY KEY (name)
) STRICT, WITHOUT ROWID;

-- The storage nodes.
CREATE TABLE remora_shark (
    name TEXT NOT NULL,       -- As blob rows name it.
    identity BLOB NOT NULL,   -- Of its directory; an empty disk has another.
    datacenter TEXT NOT NULL, -- Copies are spread over datacenters.
    pool TEXT NOT NULL,       -- Storage classes choose a pool.
    address TEXT,             -- NULL for a gateway's own directory.
    state TEXT NOT NULL,      -- active, draining or drained.
    PRIMARY KEY (name)
) STRICT, WITHOUT ROWID;

-- The passes over all blobs, which one gateway at a time makes.
CREATE TABLE remora_chore (
    name TEXT NOT NULL,        -- repair, rebalance or scrub.
    requests INTEGER NOT NULL, -- How many passes operators have asked for.
    holder BLOB,               -- The attempt that is making a pass.
    held_until INTEGER,        -- The holder renews it; once it has passed, another takes over.
    progress TEXT,             -- Of the pass that is running, or else of the last.
    PRIMARY KEY (name)
) STRICT;

-- The data that each gateway is in the middle of sending.
CREATE TABLE remora_reader (
    id BLOB NOT NULL,            -- One run of a gateway.
    data TEXT NOT NULL,          -- A list of data ids, which the collector leaves alone.
    held_until INTEGER NOT NULL, -- The gateway renews it; once it has passed, the row counts for nothing.
    PRIMARY KEY (id)
) STRICT;

-- The accounts.
CREATE TABLE remora_account (
    id BLOB NOT NULL,         -- The canonical user id.
    tenant TEXT NOT NULL,     -- Empty for the default tenant.
    name TEXT NOT NULL,       -- The display name.
    email TEXT UNIQUE,        -- For grants by email address.
    admin INTEGER NOT NULL,   -- Whether it may use the admin API.
    quota TEXT NOT NULL,      -- Limits on all its buckets together.
    created INTEGER NOT NULL, -- When it was made.
    PRIMARY KEY (id),
    UNIQUE (tenant, name)
) STRICT, WITHOUT ROWID;

-- The access keys.
CREATE TABLE remora_access_key (
    id TEXT NOT NULL,         -- The access key id.
    account_id BLOB NOT NULL, -- Whose it is.
    secret BLOB NOT NULL,     -- Sealed under the keyring's `secrets`.
    scope TEXT,               -- A policy that limits the key.
    expires INTEGER,          -- NULL for never.
    created INTEGER NOT NULL, -- When it was made.
    PRIMARY KEY (id)
) STRICT, WITHOUT ROWID;

-- The buckets.
CREATE TABLE manta_bucket (
    id BLOB NOT NULL UNIQUE,   -- This incarnation of the name.
    name TEXT NOT NULL,        -- Unique within the tenant.
    owner BLOB NOT NULL,       -- The owning account.
    created INTEGER NOT NULL,  -- When it was made.
    tenant TEXT NOT NULL,      -- The owner's tenant.
    settings TEXT NOT NULL,    -- Versioning, ACL, policy, lifecycle and the rest.
    PRIMARY KEY (owner, name),
    UNIQUE (tenant, name)
) STRICT, WITHOUT ROWID;

-- Deleted buckets, until the collector has emptied them. The columns of manta_bucket, and:
CREATE TABLE manta_bucket_deleted_bucket (
    id BLOB NOT NULL,
    name TEXT NOT NULL,
    owner BLOB NOT NULL,
    created INTEGER NOT NULL,
    tenant TEXT NOT NULL,
    deleted_at INTEGER NOT NULL,           -- By this database's clock.
    emptied INTEGER NOT NULL DEFAULT FALSE -- All that it held has become deleted records.
) STRICT;

CREATE INDEX manta_bucket_deleted_bucket_full_idx ON manta_bucket_deleted_bucket (id) WHERE NOT emptied;
CREATE INDEX manta_bucket_deleted_bucket_id_idx ON manta_bucket_deleted_bucket (id);
CREATE INDEX manta_bucket_deleted_bucket_deleted_at_idx ON manta_bucket_deleted_bucket (deleted_at);

-- A shard: the rows of the vnodes that the map assigns to this database.

-- One row, for this database.
CREATE TABLE remora_shard (
    cluster_id BLOB NOT NULL, -- The cluster that it belongs to.
    number INTEGER NOT NULL,  -- Its number there.
    epoch INTEGER NOT NULL,   -- A gateway whose map is older than this is turned back.
    PRIMARY KEY (cluster_id)
) STRICT, WITHOUT ROWID;

-- Each bucket's index header. A write locks it first, which also locks keys that have no row yet.
CREATE TABLE remora_bucket_index (
    bucket_id BLOB NOT NULL,   -- The bucket's incarnation.
    owner BLOB NOT NULL,       -- For the account's usage.
    versioning TEXT NOT NULL,  -- off, enabled or suspended.
    write_order TEXT NOT NULL, -- commit or start.
    sealed INTEGER NOT NULL,   -- The bucket is deleted and takes no writes.
    objects INTEGER NOT NULL,  -- Current and noncurrent versions on this shard.
    bytes INTEGER NOT NULL,    -- Their sizes.
    markers INTEGER NOT NULL,  -- Delete markers on this shard.
    PRIMARY KEY (bucket_id)
) STRICT, WITHOUT ROWID;

CREATE INDEX remora_bucket_index_owner_idx ON remora_bucket_index (owner);

-- Current objects.
CREATE TABLE manta_bucket_object (
    id BLOB NOT NULL,                    -- Identifies this row.
    name TEXT NOT NULL,                  -- The key.
    owner BLOB NOT NULL,                 -- The account that owns the bucket.
    bucket_id BLOB NOT NULL,             -- The bucket's incarnation.
    created INTEGER NOT NULL,            -- When the upload started.
    modified INTEGER NOT NULL,           -- When it was committed: Last-Modified.
    creator BLOB,                        -- The account that owns the object, where it is not `owner`.
    content_length INTEGER NOT NULL,     -- In bytes, before encryption.
    content_md5 BLOB NOT NULL,           -- The ETag's digest; of the parts' digests if `parts` is not 0.
    content_type TEXT,                   -- Content-Type, if one was given.
    headers TEXT,                        -- The other stored headers, user metadata included.
    roles TEXT,                          -- The accounts that the ACL grants to.
    sharks TEXT,                         -- `datacenter:shark` as written; remora_blob has the last word.
    properties TEXT,                     -- ACL, tags, object lock and encryption, if there are any.
    vnode INTEGER NOT NULL,              -- Hash of bucket_id and name.
    sequence INTEGER NOT NULL,           -- Orders the versions of a key.
    null_version INTEGER NOT NULL,       -- Whether the version id is `null`.
    parts INTEGER NOT NULL,              -- The number of parts of a multipart object, or 0.
    checksum TEXT,                       -- `ALGORITHM:value`.
    storage_class TEXT,                  -- NULL for STANDARD.
    data_id BLOB,                        -- Names the bytes. NULL for a delete marker.
    data_vnode INTEGER,                  -- The vnode that holds the manifest: not `vnode` for a snap link.
    layout TEXT,                         -- The manifest's format: inline, blobs or parts.
    linked INTEGER NOT NULL,             -- Whether other rows may share the bytes.
    PRIMARY KEY (owner, bucket_id, name)
) STRICT, WITHOUT ROWID;

-- Noncurrent versions and delete markers, with the columns of manta_bucket_object.
CREATE TABLE remora_version (
    id BLOB NOT NULL,
    name TEXT NOT NULL,
    owner BLOB NOT NULL,
    bucket_id BLOB NOT NULL,
    created INTEGER NOT NULL,
    modified INTEGER NOT NULL,
    creator BLOB,
    content_length INTEGER NOT NULL,
    content_md5 BLOB NOT NULL,
    content_type TEXT,
    headers TEXT,
    roles TEXT,
    sharks TEXT,
    properties TEXT,
    vnode INTEGER NOT NULL,
    sequence INTEGER NOT NULL,
    null_version INTEGER NOT NULL,
    parts INTEGER NOT NULL,
    checksum TEXT,
    storage_class TEXT,
    data_id BLOB,
    data_vnode INTEGER,
    layout TEXT,
    linked INTEGER NOT NULL,
    PRIMARY KEY (bucket_id, name, sequence DESC)
) STRICT, WITHOUT ROWID;

CREATE INDEX remora_version_null_idx ON remora_version (bucket_id, name) WHERE null_version;

-- Removed versions, until they are collected. The columns of manta_bucket_object, and:
CREATE TABLE manta_bucket_deleted_object (
    id BLOB NOT NULL,
    name TEXT NOT NULL,
    owner BLOB NOT NULL,
    bucket_id BLOB NOT NULL,
    created INTEGER NOT NULL,
    modified INTEGER NOT NULL,
    creator BLOB,
    content_length INTEGER NOT NULL,
    content_md5 BLOB NOT NULL,
    content_type TEXT,
    headers TEXT,
    roles TEXT,
    sharks TEXT,
    properties TEXT,
    vnode INTEGER NOT NULL,
    sequence INTEGER NOT NULL,
    null_version INTEGER NOT NULL,
    parts INTEGER NOT NULL,
    checksum TEXT,
    storage_class TEXT,
    data_id BLOB,
    data_vnode INTEGER,
    layout TEXT,
    linked INTEGER NOT NULL,
    deleted_at INTEGER NOT NULL,           -- By this database's clock.
    cause TEXT NOT NULL,                   -- deleted, overwritten, overtaken or transitioned.
    claimed INTEGER NOT NULL DEFAULT FALSE -- The collector has begun, so it cannot be restored.
) STRICT;

CREATE INDEX manta_bucket_deleted_object_deleted_at_idx ON manta_bucket_deleted_object (deleted_at, id);
CREATE INDEX manta_bucket_deleted_object_name_idx ON manta_bucket_deleted_object (bucket_id, name);
CREATE INDEX manta_bucket_deleted_object_claimed_idx ON manta_bucket_deleted_object (data_id) WHERE claimed;

-- The bytes of small objects.
CREATE TABLE remora_inline (
    data_id BLOB NOT NULL,  -- As the version names it.
    vnode INTEGER NOT NULL, -- The vnode of the key that the row belongs to.
    crc INTEGER NOT NULL,   -- CRC32C of `bytes`.
    bytes BLOB NOT NULL,    -- Encrypted if the object is.
    PRIMARY KEY (data_id)
) STRICT;

-- One row for each blob, written before the blob is. Blobs are 64 MiB slices of a body.
CREATE TABLE remora_blob (
    data_id BLOB NOT NULL,       -- The body: an object's, or a part's.
    slice INTEGER NOT NULL,      -- Counts from 0.
    vnode INTEGER NOT NULL,      -- The vnode of the key that the row belongs to.
    storage_class TEXT,          -- NULL for STANDARD.
    length INTEGER NOT NULL,     -- 0 until the body is committed.
    sharks TEXT,                 -- The sharks with a good copy.
    strays TEXT,                 -- The sharks that may hold a leftover.
    mender BLOB,                 -- The attempt that is changing its copies, if there is one.
    mending_until INTEGER,       -- The mender renews it. Until then, other menders and the collector keep off.
    PRIMARY KEY (data_id, slice)
) STRICT, WITHOUT ROWID;

-- Bodies that no version or part refers to: those being written, and those given up.
CREATE TABLE remora_upload (
    data_id BLOB NOT NULL,                  -- The body.
    vnode INTEGER NOT NULL,                 -- The vnode of the key that the row belongs to.
    lease_until INTEGER NOT NULL,           -- The writer renews it; once it has passed, the body is garbage.
    claimed INTEGER NOT NULL DEFAULT FALSE, -- The collector has begun, so a commit fails.
    PRIMARY KEY (data_id)
) STRICT, WITHOUT ROWID;

-- Multipart uploads. Once finalized, the row is the finalizing record.
CREATE TABLE remora_multipart (
    id BLOB NOT NULL,        -- The upload id, and the data_id of the finished object.
    vnode INTEGER NOT NULL,  -- The vnode of the key that the row belongs to.
    bucket_id BLOB NOT NULL, -- The bucket's incarnation.
    name TEXT NOT NULL,      -- The key.
    upload TEXT NOT NULL,    -- What CreateMultipartUpload said.
    finalized_at INTEGER,    -- When it was completed or aborted.
    outcome TEXT,            -- The version that it became. NULL if open or aborted.
    PRIMARY KEY (id)
) STRICT;

CREATE INDEX remora_multipart_open_idx ON remora_multipart (bucket_id, name, id) WHERE finalized_at IS NULL;
CREATE INDEX remora_multipart_finalized_idx ON remora_multipart (finalized_at) WHERE finalized_at IS NOT NULL;

-- The parts of multipart uploads. Those with an end_offset are an object's manifest.
CREATE TABLE remora_part (
    upload_id BLOB NOT NULL,        -- The upload, or the object's data_id.
    number INTEGER NOT NULL,        -- The client's part number.
    vnode INTEGER NOT NULL,         -- The vnode of the key that the row belongs to.
    data_id BLOB NOT NULL,          -- The part's body.
    salt BLOB NOT NULL,             -- Goes into the part's cipher key.
    size INTEGER NOT NULL,          -- In bytes, before encryption.
    md5 BLOB NOT NULL,              -- The part's ETag.
    checksum TEXT NOT NULL,         -- `ALGORITHM:value`.
    modified INTEGER NOT NULL,      -- When it was uploaded.
    end_offset INTEGER,             -- The offset in the object just past the part.
    PRIMARY KEY (upload_id, number)
) STRICT, WITHOUT ROWID;

CREATE INDEX remora_part_offset_idx ON remora_part (upload_id, end_offset) WHERE end_offset IS NOT NULL;

-- The references to linked data: one for each row, live or deleted, that shares it.
CREATE TABLE remora_link (
    data_id BLOB NOT NULL,           -- The shared bytes.
    object_id BLOB NOT NULL,         -- The row that refers to them.
    vnode INTEGER NOT NULL,          -- The vnode of the key that the row belongs to.
    held_until INTEGER NOT NULL,     -- A link from that row may be on its way until then, so this one stays.
    PRIMARY KEY (data_id, object_id)
) STRICT, WITHOUT ROWID;

-- The collector's marks on linked data that seems unreferenced. A new link removes them.
CREATE TABLE manta_gc (
    data_id BLOB NOT NULL,      -- The candidate.
    mark BLOB NOT NULL,         -- Tells one attempt from another.
    marked_at INTEGER NOT NULL, -- By this database's clock.
    PRIMARY KEY (data_id, mark)
) STRICT, WITHOUT ROWID;
