-- Each of these changes spares a commit some pages.

-- An object item mostly ends with data that its event item holds too. Then only its start is stored, with the range of
-- bytes in `event_item` that follows; otherwise all of it. src/store/items.rs puts it together.
ALTER TABLE events RENAME COLUMN change_item TO change_start;
ALTER TABLE events ADD COLUMN shared_from INTEGER;
ALTER TABLE events ADD COLUMN shared_until INTEGER;

-- An object's row lists a few of its events, the first that it gets from here on. Only its others are in the index.
ALTER TABLE events ADD COLUMN listed INTEGER NOT NULL DEFAULT 0;
DROP INDEX events_by_object;
CREATE INDEX unlisted_events_by_object ON events (object) WHERE object IS NOT NULL AND listed = 0;

-- For the search by time: one row for each full stretch of 256 events, at the position of its last.
CREATE TABLE event_times (
    position INTEGER PRIMARY KEY,
    earliest INTEGER NOT NULL,
    latest INTEGER NOT NULL
);
INSERT INTO event_times (position, earliest, latest)
SELECT ending.position,
    (SELECT min(received_at) FROM events WHERE position > ending.position - 256 AND position <= ending.position),
    (SELECT max(received_at) FROM events WHERE position > ending.position - 256 AND position <= ending.position)
FROM events AS ending WHERE ending.position % 256 = 0;
DROP INDEX events_by_time;

-- Finds the objects up to `objects_indexed` by their digests. Later ones reach it in sweeps, as event keys do.
CREATE TABLE object_keys (
    digest BLOB PRIMARY KEY,
    object INTEGER NOT NULL
) WITHOUT ROWID;
INSERT INTO object_keys (digest, object) SELECT digest, position FROM objects ORDER BY digest;
ALTER TABLE organizations ADD COLUMN objects_indexed INTEGER NOT NULL DEFAULT 0;
UPDATE organizations SET objects_indexed = objects_made;

-- The table gains `listed_events`, and loses the index of `digest`, which SQLite can drop in no other way.
-- The fields are explained at `Object` in src/rules/object.rs.
CREATE TABLE new_objects (
    position INTEGER PRIMARY KEY,
    digest BLOB NOT NULL,
    nonce INTEGER NOT NULL,
    source_id TEXT NOT NULL,
    object_type TEXT NOT NULL,
    object_id TEXT NOT NULL,
    created_at INTEGER NOT NULL,
    updated_at INTEGER NOT NULL,
    sequence INTEGER NOT NULL,
    event_type TEXT,
    deleted INTEGER NOT NULL,
    announced INTEGER NOT NULL,
    provider_time INTEGER,
    timed INTEGER NOT NULL,
    furthest_step INTEGER,
    restarted_by INTEGER NOT NULL,
    heard_by INTEGER NOT NULL,
    arrived_at INTEGER NOT NULL,
    listed_events BLOB,
    details TEXT,
    data TEXT NOT NULL
);
INSERT INTO new_objects
SELECT position, digest, nonce, source_id, object_type, object_id, created_at, updated_at, sequence, event_type, deleted,
    announced, provider_time, timed, furthest_step, restarted_by, heard_by, arrived_at, NULL, details, data
FROM objects;
-- To drop a table that has rows, SQLite would hold a copy of it in memory.
DELETE FROM objects;
DROP TABLE objects;
ALTER TABLE new_objects RENAME TO objects;
