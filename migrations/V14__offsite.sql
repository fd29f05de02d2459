-- Where the off-site copy goes. `shop` names its folder there.
CREATE TABLE offsite (
    id                  INTEGER PRIMARY KEY CHECK (id = 1),
    shop                TEXT NOT NULL,
    url                 TEXT NOT NULL,
    username            TEXT,
    sealed_password     BLOB,
    sealed_recovery_key BLOB NOT NULL,
    is_same_disk        INTEGER NOT NULL
) STRICT;

-- How far the copy has come. It is apart from the above, which the copy holds.
CREATE TABLE offsite_progress (
    id       INTEGER PRIMARY KEY CHECK (id = 1),
    progress TEXT NOT NULL
) STRICT;

-- The rows that the copy lacks, by table and key. `stamp` rises if one changes again.
CREATE TABLE offsite_changes (
    can_wait INTEGER NOT NULL,
    name     TEXT NOT NULL,
    key1     ANY NOT NULL,
    key2     ANY NOT NULL,
    stamp    INTEGER NOT NULL,
    PRIMARY KEY (can_wait, name, key1, key2)
) STRICT, WITHOUT ROWID;

-- The time that each restore lost, and the signing key that was current then.
CREATE TABLE restores (
    id         INTEGER PRIMARY KEY,
    lost_from  INTEGER NOT NULL,
    lost_until INTEGER NOT NULL,
    signer     BLOB NOT NULL,
    ended_at   INTEGER,
    search_at  INTEGER -- When to ask the providers for its orders. Null once all have answered.
) STRICT;

ALTER TABLE licenses ADD COLUMN recovered_at INTEGER;
CREATE INDEX licenses_recovered ON licenses (recovered_at) WHERE recovered_at IS NOT NULL;

-- A signing key also opens the licenses that were recovered from its keys after it had stopped.
CREATE TABLE admitted_signers (
    license_id TEXT NOT NULL REFERENCES licenses,
    public_key BLOB NOT NULL REFERENCES issuer_keys ON DELETE CASCADE,
    PRIMARY KEY (license_id, public_key)
) STRICT, WITHOUT ROWID;

CREATE TRIGGER replaced_keys_admit_no_signer AFTER UPDATE OF key_replaced_at ON licenses
WHEN NEW.key_replaced_at IS NOT OLD.key_replaced_at
BEGIN
    DELETE FROM admitted_signers WHERE license_id = NEW.id;
END;

-- On an order that a restore lost and its provider still had: how much is known of it.
ALTER TABLE orders ADD COLUMN lost TEXT;
-- On a lost renewal or upgrade: its license, until that is back too.
ALTER TABLE orders ADD COLUMN lost_license_id TEXT;
CREATE INDEX orders_stranded ON orders (lost_license_id) WHERE lost_license_id IS NOT NULL;
