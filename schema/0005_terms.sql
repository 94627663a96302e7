-- The index that lets a rare filter pass over history. It is made from `events`, and can be made again.

-- One row for each indexed block of events, at the position just below the block's first.
CREATE TABLE term_blocks (
    position INTEGER PRIMARY KEY,
    -- An erasure has changed its events, so it is not used until it has been made again.
    stale INTEGER NOT NULL,
    -- A bit for each event whose contents have no terms.
    opaque BLOB NOT NULL
);
CREATE INDEX stale_term_blocks ON term_blocks (position) WHERE stale = 1;

-- In the order of organization, shard and block, so that one term's rows lie together. src/rules/postings.rs has the format.
CREATE TABLE term_shards (
    position INTEGER PRIMARY KEY,
    rare BLOB NOT NULL,
    common BLOB NOT NULL
);
