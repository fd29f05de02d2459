CREATE TABLE idempotency_records (
    id            TEXT PRIMARY KEY, -- The hash of the caller and their key.
    request_hash  TEXT NOT NULL,
    sealed_answer BLOB NOT NULL,
    created_at    INTEGER NOT NULL
) STRICT;

ALTER TABLE policies ADD COLUMN lease_seconds INTEGER NOT NULL DEFAULT 604800;
ALTER TABLE policies ADD COLUMN seat_timeout_seconds INTEGER NOT NULL DEFAULT 0;
ALTER TABLE policies ADD COLUMN updates_seconds INTEGER NOT NULL DEFAULT 0;
ALTER TABLE licenses ADD COLUMN lease_seconds INTEGER NOT NULL DEFAULT 604800;
ALTER TABLE licenses ADD COLUMN seat_timeout_seconds INTEGER NOT NULL DEFAULT 0;
ALTER TABLE licenses ADD COLUMN updates_until INTEGER;
-- Once set, only a key that gives this as its time of issue is the license's.
ALTER TABLE licenses ADD COLUMN key_replaced_at INTEGER;

-- Keys that another shop sold, by the hash of their text.
CREATE TABLE imported_keys (
    key_hash   BLOB PRIMARY KEY,
    license_id TEXT NOT NULL REFERENCES licenses
) STRICT, WITHOUT ROWID;

-- A retired key keeps only its public half, so that what it signed still verifies.
ALTER TABLE issuer_keys RENAME TO first_issuer_key;
CREATE TABLE issuer_keys (
    public_key  BLOB PRIMARY KEY,
    sealed_seed BLOB CHECK ((sealed_seed IS NULL) = (state = 'retired')),
    state       TEXT NOT NULL CHECK (state IN ('next', 'current', 'previous', 'retired')),
    has_signed  INTEGER NOT NULL,
    created_at  INTEGER NOT NULL
) STRICT;
CREATE UNIQUE INDEX one_key_a_state ON issuer_keys (state) WHERE state <> 'retired';
INSERT INTO issuer_keys SELECT public_key, sealed_seed, 'current', 1, created_at FROM first_issuer_key;
DROP TABLE first_issuer_key;
