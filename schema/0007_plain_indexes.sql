-- Ordinary indexes replace the tables that Hookwell kept by itself, and all jobs get the same lease columns.

-- Format 6 could store two objects for one provider's id after a failover. The one that changed last keeps the digest.
-- The others keep its first 12 bytes, which are those of the id, so they can still be looked up and erased.
CREATE INDEX objects_by_digest ON objects (digest);
UPDATE objects
SET digest = CAST(substr(digest, 1, 12) || CAST(substr(CAST(position AS VARCHAR), length(CAST(position AS VARCHAR)) - 7) AS BLOB) AS BLOB)
WHERE digest IN (SELECT digest FROM objects GROUP BY digest HAVING count(*) > 1) AND EXISTS (
    SELECT 1 FROM objects twin
    WHERE twin.digest = objects.digest AND (twin.sequence, twin.position) > (objects.sequence, objects.position)
);
DROP INDEX objects_by_digest;
CREATE UNIQUE INDEX objects_by_digest ON objects (digest);
ALTER TABLE organizations DROP COLUMN objects_indexed;

-- `events.listed` and `objects.listed_events` are no longer used. They stay, because to drop a column SQLite rewrites
-- the whole table.
DROP INDEX unlisted_events_by_object;
CREATE INDEX events_by_object ON events (object) WHERE object IS NOT NULL;

-- For the search by time. Positions will not do, since a recovered webhook is stored long after it was received.
CREATE INDEX events_by_time ON events ((position >> 40), received_at);

-- They are emptied first, because to drop a table that has rows SQLite would hold a copy of it in memory.
DELETE FROM object_keys;
DELETE FROM event_times;
DELETE FROM term_blocks;
DELETE FROM term_shards;
DROP TABLE object_keys;
DROP TABLE event_times;
DROP TABLE term_blocks;
DROP TABLE term_shards;

-- The columns of src/jobs/lease.rs, which `subscriptions` has already.
ALTER TABLE syncs RENAME COLUMN holder TO leased_by;
ALTER TABLE syncs RENAME COLUMN held_until TO leased_until;
ALTER TABLE files ADD COLUMN leased_by TEXT;
ALTER TABLE files ADD COLUMN leased_until INTEGER NOT NULL DEFAULT 0;

-- The health check raises it, to learn whether writes succeed.
ALTER TABLE installation ADD COLUMN write_probes INTEGER NOT NULL DEFAULT 0;
