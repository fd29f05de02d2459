CREATE TABLE releases (
    id                   TEXT PRIMARY KEY,
    product_id           TEXT NOT NULL REFERENCES products,
    version              TEXT NOT NULL,
    channel              TEXT NOT NULL,
    build                TEXT,
    notes                TEXT NOT NULL,
    required_entitlement TEXT,
    public               INTEGER NOT NULL,
    status               TEXT NOT NULL CHECK (status IN ('draft', 'published', 'yanked')),
    released_at          INTEGER CHECK (released_at IS NOT NULL OR status = 'draft'),
    created_at           INTEGER NOT NULL,
    UNIQUE (product_id, version)
) STRICT;

-- The bytes are in the data folder, named by `sha256`.
CREATE TABLE release_files (
    release_id     TEXT NOT NULL REFERENCES releases ON DELETE CASCADE,
    name           TEXT NOT NULL,
    os             TEXT NOT NULL,
    arch           TEXT NOT NULL,
    size           INTEGER NOT NULL,
    sha256         TEXT NOT NULL,
    sha512         TEXT NOT NULL,
    signature      TEXT,
    block_map_size INTEGER,
    UNIQUE (release_id, name)
) STRICT;
CREATE INDEX release_files_by_hash ON release_files (sha256);

-- These outlive their release, so that a published address never leads to other bytes.
CREATE TABLE published_files (
    product_id TEXT NOT NULL REFERENCES products ON DELETE CASCADE,
    version    TEXT NOT NULL,
    name       TEXT NOT NULL,
    sha256     TEXT NOT NULL,
    UNIQUE (product_id, version, name)
) STRICT;

-- The public halves of the keys with which the seller signs files for updaters.
CREATE TABLE update_keys (
    id                 TEXT PRIMARY KEY REFERENCES products ON DELETE CASCADE,
    sparkle_public_key TEXT,
    tauri_public_key   TEXT
) STRICT;

-- Which files the off-site destination has. `id` is the folder there.
CREATE TABLE offsite_uploads (
    id             TEXT PRIMARY KEY,
    sha256         TEXT NOT NULL,
    key_id         INTEGER NOT NULL,
    is_whole       INTEGER NOT NULL DEFAULT 0,
    is_own         INTEGER NOT NULL DEFAULT 0, -- Another server's is never pruned.
    failure        TEXT,
    unneeded_since INTEGER,
    UNIQUE (sha256, key_id)
) STRICT;
