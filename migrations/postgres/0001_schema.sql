CREATE EXTENSION IF NOT EXISTS hstore;

-- The catalog. Every database has these tables, and the first one's are used.

-- One row, for the whole installation.
CREATE TABLE remora_cluster (
    id uuid NOT NULL,           -- Shards and sharks use it to recognise their cluster.
    generation bigint NOT NULL, -- Rises with each change to the catalog; gateways poll it.
    epoch bigint NOT NULL,      -- Rises with each change to the vnode map.
    PRIMARY KEY (id)
);

-- The metadata databases.
CREATE TABLE remora_shard_address (
    number integer NOT NULL, -- 0 is the catalog's database.
    url text NOT NULL,       -- Without its password.
    PRIMARY KEY (number)
);

-- The vnode map.
CREATE TABLE remora_vnode (
    vnode smallint NOT NULL, -- 0 to 1023.
    shard integer NOT NULL,  -- The database that holds its rows.
    PRIMARY KEY (vnode)
);

-- The moves of vnodes that are still to be made, one at a time. SQLite has one shard, and no such tables.
CREATE TABLE remora_move (
    id bigint GENERATED ALWAYS AS IDENTITY,   -- The order that they are made in.
    epoch bigint NOT NULL,                    -- Of the map that follows the move.
    source integer NOT NULL,                  -- The shard that gives the vnodes up.
    target integer NOT NULL,                  -- The shard that takes them.
    vnodes jsonb NOT NULL,                    -- Their numbers.
    cancelled boolean NOT NULL DEFAULT FALSE, -- It is to be undone, unless they have changed hands.
    problem text,                             -- Why its last step failed.
    PRIMARY KEY (id)
);

-- The keys that seal secrets and object keys.
CREATE TABLE remora_keyring (
    name text NOT NULL,    -- `secrets`, `objects`, or `kms/` and a name.
    sealed bytea NOT NULL, -- Sealed under the master key.
    PRIMARY KEY (name)
);

-- Settings that operators change while gateways run.
CREATE TABLE remora_setting (
    name text NOT NULL,   -- Whose settings they are.
    value jsonb NOT NULL, -- The settings.
    PRIMARY KEY (name)
);

-- The storage nodes.
CREATE TABLE remora_shark (
    name text NOT NULL,       -- As blob rows name it.
    identity uuid NOT NULL,   -- Of its directory; an empty disk has another.
    datacenter text NOT NULL, -- Copies are spread over datacenters.
    pool text NOT NULL,       -- Storage classes choose a pool.
    address text,             -- NULL for a gateway's own directory.
    state text NOT NULL,      -- active, draining or drained.
    PRIMARY KEY (name)
);

-- The passes over all blobs, which one gateway at a time makes.
CREATE TABLE remora_chore (
    name text NOT NULL,       -- repair, rebalance or scrub.
    requests bigint NOT NULL, -- How many passes operators have asked for.
    holder uuid,              -- The attempt that is making a pass.
    held_until timestamptz,   -- The holder renews it; once it has passed, another takes over.
    progress jsonb,           -- Of the pass that is running, or else of the last.
    PRIMARY KEY (name)
);

-- The data that each gateway is in the middle of sending.
CREATE TABLE remora_reader (
    id uuid NOT NULL,                -- One run of a gateway.
    data jsonb NOT NULL,             -- A list of data ids, which the collector leaves alone.
    held_until timestamptz NOT NULL, -- The gateway renews it; once it has passed, the row counts for nothing.
    PRIMARY KEY (id)
);

-- The accounts.
CREATE TABLE remora_account (
    id uuid NOT NULL,               -- The canonical user id.
    tenant text NOT NULL,           -- Empty for the default tenant.
    name text COLLATE "C" NOT NULL, -- The display name.
    email text UNIQUE,              -- For grants by email address.
    admin boolean NOT NULL,         -- Whether it may use the admin API.
    quota jsonb NOT NULL,           -- Limits on all its buckets together.
    created timestamptz NOT NULL,   -- When it was made.
    PRIMARY KEY (id),
    UNIQUE (tenant, name)
);

-- The access keys.
CREATE TABLE remora_access_key (
    id text NOT NULL,             -- The access key id.
    account_id uuid NOT NULL,     -- Whose it is.
    secret bytea NOT NULL,        -- Sealed under the keyring's `secrets`.
    scope jsonb,                  -- A policy that limits the key.
    expires timestamptz,          -- NULL for never.
    created timestamptz NOT NULL, -- When it was made.
    PRIMARY KEY (id)
);

-- The buckets.
CREATE TABLE manta_bucket (
    id uuid NOT NULL UNIQUE,        -- This incarnation of the name.
    name text COLLATE "C" NOT NULL, -- Unique within the tenant.
    owner uuid NOT NULL,            -- The owning account.
    created timestamptz NOT NULL,   -- When it was made.
    tenant text NOT NULL,           -- The owner's tenant.
    settings jsonb NOT NULL,        -- Versioning, ACL, policy, lifecycle and the rest.
    PRIMARY KEY (owner, name),
    UNIQUE (tenant, name)
);

-- Deleted buckets, until the collector has emptied them. The columns of manta_bucket, and:
CREATE TABLE manta_bucket_deleted_bucket (
    id uuid NOT NULL,
    name text COLLATE "C" NOT NULL,
    owner uuid NOT NULL,
    created timestamptz NOT NULL,
    tenant text NOT NULL,
    deleted_at timestamptz NOT NULL,       -- By this database's clock.
    emptied boolean NOT NULL DEFAULT FALSE -- All that it held has become deleted records.
);

CREATE INDEX manta_bucket_deleted_bucket_full_idx ON manta_bucket_deleted_bucket (id) WHERE NOT emptied;
CREATE INDEX manta_bucket_deleted_bucket_id_idx ON manta_bucket_deleted_bucket (id);
CREATE INDEX manta_bucket_deleted_bucket_deleted_at_idx ON manta_bucket_deleted_bucket (deleted_at);

-- A shard: the rows of the vnodes that the map assigns to this database.

-- One row, for this database.
CREATE TABLE remora_shard (
    cluster_id uuid NOT NULL, -- The cluster that it belongs to.
    number integer NOT NULL,  -- Its number there.
    epoch bigint NOT NULL,    -- A gateway whose map is older than this is turned back.
    PRIMARY KEY (cluster_id)
);

-- One row, for this shard's part in a move. Each step of the move locks it.
CREATE TABLE remora_transit (
    move bigint NOT NULL, -- The last move that the shard took part in.
    state jsonb           -- How far it has got.
);

INSERT INTO remora_transit VALUES (0, NULL);

-- On a move's source: the rows that have changed since they were copied. Triggers fill it during the move.
CREATE TABLE remora_move_log (
    id bigint GENERATED ALWAYS AS IDENTITY, -- Oldest first.
    relation text NOT NULL,                 -- The table.
    key jsonb NOT NULL,                     -- The values of its key's columns.
    PRIMARY KEY (id)
);

-- On a move's target: what the copied rows will add to each index header.
CREATE TABLE remora_move_usage (
    bucket_id uuid NOT NULL, -- The bucket's incarnation.
    objects bigint NOT NULL, -- Current and noncurrent versions.
    bytes bigint NOT NULL,   -- Their sizes.
    markers bigint NOT NULL, -- Delete markers.
    PRIMARY KEY (bucket_id)
);

-- Each bucket's index header. A write locks it first, which also locks keys that have no row yet.
CREATE TABLE remora_bucket_index (
    bucket_id uuid NOT NULL,   -- The bucket's incarnation.
    owner uuid NOT NULL,       -- For the account's usage.
    versioning text NOT NULL,  -- off, enabled or suspended.
    write_order text NOT NULL, -- commit or start.
    sealed boolean NOT NULL,   -- The bucket is deleted and takes no writes.
    objects bigint NOT NULL,   -- Current and noncurrent versions on this shard.
    bytes bigint NOT NULL,     -- Their sizes.
    markers bigint NOT NULL,   -- Delete markers on this shard.
    PRIMARY KEY (bucket_id)
) WITH (fillfactor = 50);

CREATE INDEX remora_bucket_index_owner_idx ON remora_bucket_index (owner);

-- Current objects. An overwrite changes no indexed column and finds room in its page, so it is a HOT update.
CREATE TABLE manta_bucket_object (
    id uuid NOT NULL,                    -- Identifies this row.
    name text COLLATE "C" NOT NULL,      -- The key.
    owner uuid NOT NULL,                 -- The account that owns the bucket.
    bucket_id uuid NOT NULL,             -- The bucket's incarnation.
    created timestamptz NOT NULL,        -- When the upload started.
    modified timestamptz NOT NULL,       -- When it was committed: Last-Modified.
    creator uuid,                        -- The account that owns the object, where it is not `owner`.
    content_length bigint NOT NULL,      -- In bytes, before encryption.
    content_md5 bytea NOT NULL,          -- The ETag's digest; of the parts' digests if `parts` is not 0.
    content_type text,                   -- Content-Type, if one was given.
    headers hstore,                      -- The other stored headers, user metadata included.
    roles uuid[],                        -- The accounts that the ACL grants to.
    sharks text[],                       -- `datacenter:shark` as written; remora_blob has the last word.
    properties jsonb,                    -- ACL, tags, object lock and encryption, if there are any.
    vnode smallint NOT NULL,             -- Hash of bucket_id and name.
    sequence bigint NOT NULL,            -- Orders the versions of a key.
    null_version boolean NOT NULL,       -- Whether the version id is `null`.
    parts smallint NOT NULL,             -- The number of parts of a multipart object, or 0.
    checksum text,                       -- `ALGORITHM:value`.
    storage_class text,                  -- NULL for STANDARD.
    data_id uuid,                        -- Names the bytes. NULL for a delete marker.
    data_vnode smallint,                 -- The vnode that holds the manifest: not `vnode` for a snap link.
    layout text,                         -- The manifest's format: inline, blobs or parts.
    linked boolean NOT NULL,             -- Whether other rows may share the bytes.
    PRIMARY KEY (owner, bucket_id, name)
) WITH (fillfactor = 80);

-- Noncurrent versions and delete markers, with the columns of manta_bucket_object.
CREATE TABLE remora_version (
    id uuid NOT NULL,
    name text COLLATE "C" NOT NULL,
    owner uuid NOT NULL,
    bucket_id uuid NOT NULL,
    created timestamptz NOT NULL,
    modified timestamptz NOT NULL,
    creator uuid,
    content_length bigint NOT NULL,
    content_md5 bytea NOT NULL,
    content_type text,
    headers hstore,
    roles uuid[],
    sharks text[],
    properties jsonb,
    vnode smallint NOT NULL,
    sequence bigint NOT NULL,
    null_version boolean NOT NULL,
    parts smallint NOT NULL,
    checksum text,
    storage_class text,
    data_id uuid,
    data_vnode smallint,
    layout text,
    linked boolean NOT NULL
);

CREATE UNIQUE INDEX remora_version_order_idx ON remora_version (bucket_id, name, sequence DESC);
CREATE INDEX remora_version_null_idx ON remora_version (bucket_id, name) WHERE null_version;

-- Removed versions, until they are collected. The columns of manta_bucket_object, and:
CREATE TABLE manta_bucket_deleted_object (
    id uuid NOT NULL,
    name text COLLATE "C" NOT NULL,
    owner uuid NOT NULL,
    bucket_id uuid NOT NULL,
    created timestamptz NOT NULL,
    modified timestamptz NOT NULL,
    creator uuid,
    content_length bigint NOT NULL,
    content_md5 bytea NOT NULL,
    content_type text,
    headers hstore,
    roles uuid[],
    sharks text[],
    properties jsonb,
    vnode smallint NOT NULL,
    sequence bigint NOT NULL,
    null_version boolean NOT NULL,
    parts smallint NOT NULL,
    checksum text,
    storage_class text,
    data_id uuid,
    data_vnode smallint,
    layout text,
    linked boolean NOT NULL,
    deleted_at timestamptz NOT NULL,       -- By this database's clock.
    cause text NOT NULL,                   -- deleted, overwritten, overtaken or transitioned.
    claimed boolean NOT NULL DEFAULT FALSE -- The collector has begun, so it cannot be restored.
);

CREATE INDEX manta_bucket_deleted_object_deleted_at_idx ON manta_bucket_deleted_object (deleted_at, id);
CREATE INDEX manta_bucket_deleted_object_name_idx ON manta_bucket_deleted_object (bucket_id, name);
CREATE INDEX manta_bucket_deleted_object_claimed_idx ON manta_bucket_deleted_object (data_id) WHERE claimed;

-- The bytes of small objects.
CREATE TABLE remora_inline (
    data_id uuid NOT NULL,   -- As the version names it.
    vnode smallint NOT NULL, -- The vnode of the key that the row belongs to.
    crc bigint NOT NULL,     -- CRC32C of `bytes`.
    bytes bytea NOT NULL,    -- Encrypted if the object is.
    PRIMARY KEY (data_id)
);

ALTER TABLE remora_inline ALTER COLUMN bytes SET STORAGE EXTERNAL;

-- One row for each blob, written before the blob is. Blobs are 64 MiB slices of a body.
CREATE TABLE remora_blob (
    data_id uuid NOT NULL,       -- The body: an object's, or a part's.
    slice integer NOT NULL,      -- Counts from 0.
    vnode smallint NOT NULL,     -- The vnode of the key that the row belongs to.
    storage_class text,          -- NULL for STANDARD.
    length bigint NOT NULL,      -- 0 until the body is committed.
    sharks text[],               -- The sharks with a good copy.
    strays text[],               -- The sharks that may hold a leftover.
    mender uuid,                 -- The attempt that is changing its copies, if there is one.
    mending_until timestamptz,   -- The mender renews it. Until then, other menders and the collector keep off.
    PRIMARY KEY (data_id, slice)
);

-- Bodies that no version or part refers to: those being written, and those given up.
CREATE TABLE remora_upload (
    data_id uuid NOT NULL,                  -- The body.
    vnode smallint NOT NULL,                -- The vnode of the key that the row belongs to.
    lease_until timestamptz NOT NULL,       -- The writer renews it; once it has passed, the body is garbage.
    claimed boolean NOT NULL DEFAULT FALSE, -- The collector has begun, so a commit fails.
    PRIMARY KEY (data_id)
);

-- Multipart uploads. Once finalized, the row is the finalizing record.
CREATE TABLE remora_multipart (
    id uuid NOT NULL,               -- The upload id, and the data_id of the finished object.
    vnode smallint NOT NULL,        -- The vnode of the key that the row belongs to.
    bucket_id uuid NOT NULL,        -- The bucket's incarnation.
    name text COLLATE "C" NOT NULL, -- The key.
    upload jsonb NOT NULL,          -- What CreateMultipartUpload said.
    finalized_at timestamptz,       -- When it was completed or aborted.
    outcome jsonb,                  -- The version that it became. NULL if open or aborted.
    PRIMARY KEY (id)
);

CREATE INDEX remora_multipart_open_idx ON remora_multipart (bucket_id, name, id) WHERE finalized_at IS NULL;
CREATE INDEX remora_multipart_finalized_idx ON remora_multipart (finalized_at) WHERE finalized_at IS NOT NULL;

-- The parts of multipart uploads. Those with an end_offset are an object's manifest.
CREATE TABLE remora_part (
    upload_id uuid NOT NULL,        -- The upload, or the object's data_id.
    number smallint NOT NULL,       -- The client's part number.
    vnode smallint NOT NULL,        -- The vnode of the key that the row belongs to.
    data_id uuid NOT NULL,          -- The part's body.
    salt uuid NOT NULL,             -- Goes into the part's cipher key.
    size bigint NOT NULL,           -- In bytes, before encryption.
    md5 bytea NOT NULL,             -- The part's ETag.
    checksum text NOT NULL,         -- `ALGORITHM:value`.
    modified timestamptz NOT NULL,  -- When it was uploaded.
    end_offset bigint,              -- The offset in the object just past the part.
    PRIMARY KEY (upload_id, number)
);

CREATE INDEX remora_part_offset_idx ON remora_part (upload_id, end_offset) WHERE end_offset IS NOT NULL;

-- The references to linked data: one for each row, live or deleted, that shares it.
CREATE TABLE remora_link (
    data_id uuid NOT NULL,           -- The shared bytes.
    object_id uuid NOT NULL,         -- The row that refers to them.
    vnode smallint NOT NULL,         -- The vnode of the key that the row belongs to.
    held_until timestamptz NOT NULL, -- A link from that row may be on its way until then, so this one stays.
    PRIMARY KEY (data_id, object_id)
);

-- The collector's marks on linked data that seems unreferenced. A new link removes them.
CREATE TABLE manta_gc (
    data_id uuid NOT NULL,          -- The candidate.
    mark uuid NOT NULL,             -- Tells one attempt from another.
    marked_at timestamptz NOT NULL, -- By this database's clock.
    PRIMARY KEY (data_id, mark)
);
