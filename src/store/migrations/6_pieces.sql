-- Long texts, cut into pieces that are stored once. A text's column then holds `#` and a hash.
CREATE TABLE pieces (
    id      {serial},
    hash    TEXT NOT NULL,    -- not unique, so that two writers of one piece never wait for each other
    is_list BIGINT NOT NULL,  -- whether `body` is the hashes of other pieces, rather than text
    body    TEXT NOT NULL
);
CREATE INDEX pieces_by_hash ON pieces (hash);

-- These leave `body`, so that exchanges can be listed without reading them.
ALTER TABLE exchanges ADD COLUMN request TEXT;
ALTER TABLE exchanges ADD COLUMN response TEXT;

-- The session that an input was typed in, with which it is deleted.
ALTER TABLE inputs ADD COLUMN session TEXT;
