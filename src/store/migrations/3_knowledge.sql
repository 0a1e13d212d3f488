CREATE TABLE documents (
    id          {serial},
    base        TEXT NOT NULL,
    source      TEXT NOT NULL,
    metadata    TEXT NOT NULL,
    fingerprint TEXT NOT NULL,  -- of its text, its metadata and its model
    model       TEXT,           -- what made its vectors
    UNIQUE (base, source)
);

CREATE TABLE passages (
    id       {serial},
    document BIGINT NOT NULL REFERENCES documents (id) ON DELETE CASCADE,
    body     TEXT NOT NULL,
    length   BIGINT NOT NULL,   -- in terms
    vector   TEXT               -- little-endian 32-bit floats, in base 64
);
CREATE INDEX passages_by_document ON passages (document);

-- The full-text index. It is a plain table so that both engines rank alike.
CREATE TABLE terms (
    term    TEXT NOT NULL,
    passage BIGINT NOT NULL REFERENCES passages (id) ON DELETE CASCADE,
    times   BIGINT NOT NULL,
    PRIMARY KEY (term, passage)
);
CREATE INDEX terms_by_passage ON terms (passage);
