-- The owner is the admin called 'admin'. Allow-lists are as on api_keys.
CREATE TABLE admins (
    id             TEXT PRIMARY KEY,
    name           TEXT NOT NULL UNIQUE,
    actor_hash     TEXT NOT NULL UNIQUE, -- Of a value that was thrown away, so no token matches it.
    password_hash  TEXT NOT NULL,
    generation     INTEGER NOT NULL DEFAULT 0, -- Raising it ends all of the admin's sessions.
    sealed_totp    BLOB,
    last_totp_step INTEGER NOT NULL DEFAULT 0,
    scopes         TEXT NOT NULL DEFAULT '[]',
    product_ids    TEXT,
    providers      TEXT,
    created_at     INTEGER NOT NULL
) STRICT;

CREATE TABLE sessions (
    id       TEXT PRIMARY KEY, -- The hash of the cookie.
    data     TEXT NOT NULL,
    saved_at INTEGER NOT NULL
) STRICT;

CREATE INDEX orders_by_settlement ON orders (settled_at) WHERE settled_at IS NOT NULL;
