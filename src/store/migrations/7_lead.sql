-- Each file that added or updated items, so that the last can be taken back.
CREATE TABLE additions (
    id   {serial},
    task BIGINT NOT NULL REFERENCES tasks (id),
    file TEXT NOT NULL
);
ALTER TABLE items ADD COLUMN addition BIGINT;  -- the one that brought it

-- The people whose answers do not count. Each item that they answered has an entry that says so.
CREATE TABLE exclusions (
    task   BIGINT NOT NULL REFERENCES tasks (id),
    person TEXT NOT NULL,
    PRIMARY KEY (task, person)
);

-- The rest is derived from the entries.
ALTER TABLE items ADD COLUMN removed BIGINT NOT NULL DEFAULT 0;
ALTER TABLE items ADD COLUMN self_ruled BIGINT NOT NULL DEFAULT 0;
ALTER TABLE entries ADD COLUMN outdated BIGINT NOT NULL DEFAULT 0;  -- given for other content

-- The people for whom an item waits. Their places do not count in `items.wanted`.
CREATE TABLE assignments (
    task   BIGINT NOT NULL REFERENCES tasks (id),
    person TEXT NOT NULL,
    item   BIGINT NOT NULL REFERENCES items (id),
    PRIMARY KEY (task, person, item)
);
CREATE INDEX assignments_by_item ON assignments (item, person);

UPDATE items SET self_ruled = 1 WHERE status = 'corrected' AND EXISTS (
    SELECT 1 FROM entries ruling
    JOIN entries own ON own.item = ruling.item AND own.source = ruling.source
    WHERE own.kind = 'answer' AND own.id < ruling.id
    AND ruling.id = (SELECT MAX(id) FROM entries WHERE item = items.id AND kind = 'ruling')
);
