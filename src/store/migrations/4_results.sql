-- The file that a task was stored from, so that another file of that name cannot take its results.
ALTER TABLE tasks ADD COLUMN file TEXT;

-- Results that were derived by the rules of format 3 are derived again when their task is opened.
-- That also turns `items.asked_since` from a version into the id of an entry.
ALTER TABLE tasks ADD COLUMN has_old_results BIGINT NOT NULL DEFAULT 0;
UPDATE tasks SET has_old_results = 1, weights = NULL, weighed_at = -1;

-- For an imported entry: its place in the file, and what the file said of it.
ALTER TABLE entries ADD COLUMN origin TEXT;

-- Which screen works on a task under which name.
CREATE TABLE seats (
    task      BIGINT NOT NULL REFERENCES tasks (id),
    person    TEXT NOT NULL,
    host      TEXT NOT NULL,
    process   BIGINT NOT NULL,
    active_at BIGINT NOT NULL,
    PRIMARY KEY (task, person)
);
