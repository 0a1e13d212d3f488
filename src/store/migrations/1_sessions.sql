-- Times are milliseconds since 1970. Every `body` is JSON.

CREATE TABLE sessions (
    id         TEXT PRIMARY KEY,
    title      TEXT NOT NULL,
    agent      TEXT NOT NULL,
    mode       TEXT,
    model      TEXT,           -- set when a person chose one for this session
    parent     TEXT,           -- the session that this one was forked from, or works for
    updated_at BIGINT NOT NULL,
    kind       TEXT NOT NULL,  -- chat, call, step or guess
    brief      TEXT NOT NULL   -- what a typed call asks for
);
CREATE INDEX sessions_by_time ON sessions (kind, updated_at);
CREATE INDEX sessions_by_parent ON sessions (parent) WHERE parent IS NOT NULL;

CREATE TABLE messages (
    session    TEXT NOT NULL REFERENCES sessions (id) ON DELETE CASCADE,
    position   BIGINT NOT NULL,
    body       TEXT NOT NULL,
    words      TEXT NOT NULL,  -- its text in lower case, for search
    created_at BIGINT NOT NULL,
    PRIMARY KEY (session, position)
);

-- What was typed into the chat, for the input's history.
CREATE TABLE inputs (
    id   {serial},
    text TEXT NOT NULL
);

CREATE TABLE exchanges (
    id       {serial},
    owner    TEXT NOT NULL,
    position BIGINT NOT NULL,
    body     TEXT NOT NULL
);
CREATE INDEX exchanges_by_owner ON exchanges (owner, id);
