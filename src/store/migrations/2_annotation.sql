CREATE TABLE tasks (
    id         {serial},
    name       TEXT NOT NULL UNIQUE,
    version    BIGINT NOT NULL,
    weights    TEXT,                      -- each source's reliability, for `weighted`
    weighed_at BIGINT NOT NULL DEFAULT 0  -- how many entries they were fitted to
);

CREATE TABLE task_versions (
    task       BIGINT NOT NULL REFERENCES tasks (id),
    version    BIGINT NOT NULL,
    spec       TEXT NOT NULL,
    changes    TEXT NOT NULL,             -- what carries older answers to this version
    created_at BIGINT NOT NULL,
    PRIMARY KEY (task, version)
);

-- The columns after `input` are derived from the entries, in the transaction that adds one.
CREATE TABLE items (
    id          {serial},
    task        BIGINT NOT NULL REFERENCES tasks (id),
    name        TEXT NOT NULL,            -- the id that users see
    input       TEXT NOT NULL,
    status      TEXT NOT NULL,
    result      TEXT,
    confidence  DOUBLE PRECISION,
    wanted      BIGINT NOT NULL,          -- how many more people to ask now
    asked_since BIGINT NOT NULL DEFAULT 0, -- answers to older versions do not excuse a person
    needs_model BIGINT NOT NULL,
    gold        BIGINT NOT NULL DEFAULT 0,
    flagged     BIGINT NOT NULL DEFAULT 0,
    place       BIGINT NOT NULL DEFAULT 0, -- in the queue; below 0 where the model was unsure
    UNIQUE (task, name)
);
CREATE INDEX items_in_order ON items (task, id);
CREATE INDEX items_disputed ON items (task, id) WHERE status = 'disputed';
CREATE INDEX items_for_people ON items (task, place, id) WHERE wanted > 0;
CREATE INDEX items_for_model ON items (task, id) WHERE needs_model = 1;
CREATE INDEX items_gold ON items (task, id) WHERE gold = 1;
CREATE INDEX items_flagged ON items (task, id) WHERE flagged = 1;

-- The record: guesses, answers, rulings, notes. Rows are only ever added.
CREATE TABLE entries (
    id         {serial},
    task       BIGINT NOT NULL REFERENCES tasks (id),
    item       BIGINT NOT NULL REFERENCES items (id),
    kind       TEXT NOT NULL,
    source     TEXT NOT NULL,
    version    BIGINT NOT NULL,
    body       TEXT NOT NULL,
    created_at BIGINT NOT NULL
);
CREATE INDEX entries_by_item ON entries (item, source);
CREATE INDEX entries_by_source ON entries (task, source, id);

CREATE TABLE leases (
    item       BIGINT NOT NULL REFERENCES items (id),
    person     TEXT NOT NULL,
    task       BIGINT NOT NULL REFERENCES tasks (id),
    started_at BIGINT NOT NULL,
    expires_at BIGINT NOT NULL,
    shown      TEXT,                      -- the guess that the person was given
    draft      TEXT,                      -- a half-filled form
    PRIMARY KEY (item, person)
);
CREATE INDEX leases_by_person ON leases (task, person);

-- Running totals, so that progress costs the same in a task of any size. A total is the sum of its
-- shards, which keep transactions on different items from waiting for each other.
CREATE TABLE tallies (
    task   BIGINT NOT NULL REFERENCES tasks (id),
    name   TEXT NOT NULL,                 -- items, settled, disputed; or answered or skipped, then a person
    shard  BIGINT NOT NULL,
    amount BIGINT NOT NULL,
    PRIMARY KEY (task, name, shard)
);

-- Which process is asking a model about an item, so that no other does.
CREATE TABLE claims (
    item       BIGINT PRIMARY KEY REFERENCES items (id),
    host       TEXT NOT NULL,
    process    BIGINT NOT NULL,
    expires_at BIGINT NOT NULL
);
