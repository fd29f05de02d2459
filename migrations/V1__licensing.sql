-- Times are Unix seconds, ids are UUID text, and `sealed_` columns are encrypted.

CREATE TABLE settings (
    name  TEXT PRIMARY KEY,
    value TEXT NOT NULL
) STRICT;

CREATE TABLE issuer_keys (
    public_key  BLOB PRIMARY KEY,
    sealed_seed BLOB NOT NULL,
    created_at  INTEGER NOT NULL
) STRICT;

CREATE TABLE products (
    id                   TEXT PRIMARY KEY,
    slug                 TEXT NOT NULL UNIQUE,
    name                 TEXT NOT NULL,
    description          TEXT NOT NULL,
    price_currency       TEXT NOT NULL,
    price_value          INTEGER NOT NULL CHECK (price_value >= 0),
    entitlements_catalog TEXT NOT NULL,
    metadata             TEXT NOT NULL,
    active               INTEGER NOT NULL DEFAULT 1,
    created_at           INTEGER NOT NULL,
    updated_at           INTEGER NOT NULL
) STRICT;

CREATE TABLE policies (
    id                  TEXT PRIMARY KEY,
    product_id          TEXT NOT NULL REFERENCES products ON DELETE CASCADE,
    slug                TEXT NOT NULL,
    name                TEXT NOT NULL,
    description         TEXT NOT NULL,
    duration_seconds    INTEGER NOT NULL,
    grace_seconds       INTEGER NOT NULL,
    max_machines        INTEGER NOT NULL,
    entitlements        TEXT NOT NULL,
    is_trial            INTEGER NOT NULL,
    price_sats_override INTEGER CHECK (price_sats_override >= 0),
    tier_rank           INTEGER,
    highlighted         INTEGER NOT NULL,
    is_recurring        INTEGER NOT NULL,
    renewal_period_days INTEGER NOT NULL,
    grace_period_days   INTEGER NOT NULL,
    trial_days          INTEGER NOT NULL,
    metadata            TEXT NOT NULL,
    active              INTEGER NOT NULL DEFAULT 1,
    public              INTEGER NOT NULL DEFAULT 1,
    archived            INTEGER NOT NULL DEFAULT 0,
    created_at          INTEGER NOT NULL,
    updated_at          INTEGER NOT NULL,
    UNIQUE (product_id, slug)
) STRICT;

-- A license holds its own copy of its terms, so editing a policy cannot reach it.
CREATE TABLE licenses (
    id                TEXT PRIMARY KEY,
    product_id        TEXT NOT NULL REFERENCES products,
    policy_id         TEXT REFERENCES policies,
    status            TEXT NOT NULL CHECK (status IN ('active', 'suspended', 'revoked')),
    status_reason     TEXT,
    status_changed_at INTEGER,
    issued_at         INTEGER NOT NULL,
    expires_at        INTEGER,
    grace_seconds     INTEGER NOT NULL,
    max_machines      INTEGER NOT NULL,
    entitlements      TEXT NOT NULL,
    is_trial          INTEGER NOT NULL,
    buyer_email       TEXT,
    nostr_npub        TEXT,
    note              TEXT,
    validation_count  INTEGER NOT NULL DEFAULT 0,
    last_validated_at INTEGER
) STRICT;
CREATE INDEX licenses_by_product ON licenses (product_id);
CREATE INDEX licenses_by_policy ON licenses (policy_id);
CREATE INDEX licenses_by_status ON licenses (status);
CREATE INDEX licenses_by_email ON licenses (buyer_email) WHERE buyer_email IS NOT NULL;
CREATE INDEX licenses_by_npub ON licenses (nostr_npub) WHERE nostr_npub IS NOT NULL;

CREATE TABLE machines (
    id                  TEXT PRIMARY KEY,
    license_id          TEXT NOT NULL REFERENCES licenses,
    product_id          TEXT NOT NULL REFERENCES products,
    fingerprint_hash    TEXT NOT NULL,
    hostname            TEXT,
    platform            TEXT,
    activated_at        INTEGER NOT NULL,
    last_heartbeat_at   INTEGER NOT NULL,
    deactivated_at      INTEGER,
    deactivation_reason TEXT
) STRICT;
CREATE UNIQUE INDEX one_seat_a_fingerprint ON machines (license_id, fingerprint_hash)
    WHERE deactivated_at IS NULL;
CREATE INDEX machines_by_license ON machines (license_id);
CREATE INDEX machines_by_product ON machines (product_id);
CREATE INDEX machines_by_release ON machines (deactivated_at) WHERE deactivated_at IS NOT NULL;

CREATE TRIGGER seats_within_cap BEFORE INSERT ON machines
WHEN NEW.deactivated_at IS NULL
BEGIN
    SELECT RAISE(ABORT, 'the license has no free seat') FROM licenses
    WHERE id = NEW.license_id AND max_machines > 0 AND max_machines <=
        (SELECT count(*) FROM machines WHERE license_id = NEW.license_id AND deactivated_at IS NULL);
END;

CREATE TABLE daily_validations (
    day        INTEGER NOT NULL,
    product_id TEXT NOT NULL REFERENCES products,
    count      INTEGER NOT NULL,
    PRIMARY KEY (day, product_id)
) STRICT, WITHOUT ROWID;

-- Allow-lists hold product ids, so a slug that is used again names nothing in them.
CREATE TABLE api_keys (
    id           TEXT PRIMARY KEY,
    label        TEXT NOT NULL,
    token_hash   TEXT NOT NULL UNIQUE,
    role         TEXT NOT NULL,
    scopes       TEXT NOT NULL,
    product_ids  TEXT,
    providers    TEXT,
    expires_at   INTEGER,
    created_at   INTEGER NOT NULL,
    last_used_at INTEGER,
    revoked_at   INTEGER
) STRICT;

CREATE TABLE audit_log (
    id             INTEGER PRIMARY KEY,
    occurred_at    INTEGER NOT NULL,
    actor_kind     TEXT NOT NULL,
    actor_label    TEXT NOT NULL,
    actor_hash     TEXT NOT NULL,
    scope          TEXT NOT NULL,
    action         TEXT NOT NULL,
    target_kind    TEXT,
    target_id      TEXT,
    product_id     TEXT,
    provider       TEXT,
    details        TEXT NOT NULL,
    result         TEXT NOT NULL,
    client_address TEXT,
    hash           TEXT NOT NULL
) STRICT;
CREATE INDEX audit_by_target ON audit_log (target_id);
CREATE INDEX audit_by_product ON audit_log (product_id);
CREATE INDEX audit_by_action ON audit_log (action);

-- Both ends of the hash chain, so that rows cut from either end are missed.
CREATE TABLE audit_chain (
    pruned_id   INTEGER NOT NULL,
    pruned_hash TEXT NOT NULL,
    head_id     INTEGER NOT NULL,
    head_hash   TEXT NOT NULL
) STRICT;
INSERT INTO audit_chain VALUES (0, '', 0, '');

CREATE TRIGGER audit_is_never_edited BEFORE UPDATE ON audit_log
BEGIN
    SELECT RAISE(ABORT, 'the audit log is append-only');
END;

CREATE TRIGGER audit_is_only_pruned BEFORE DELETE ON audit_log
WHEN OLD.id > (SELECT pruned_id FROM audit_chain)
BEGIN
    SELECT RAISE(ABORT, 'the audit log is append-only');
END;

CREATE TABLE webhook_endpoints (
    id                TEXT PRIMARY KEY,
    url               TEXT NOT NULL,
    description       TEXT NOT NULL,
    event_types       TEXT NOT NULL,
    sealed_secret     BLOB NOT NULL,
    may_reach_private INTEGER NOT NULL,
    active            INTEGER NOT NULL DEFAULT 1,
    created_at        INTEGER NOT NULL
) STRICT;

CREATE TABLE webhook_deliveries (
    id               TEXT PRIMARY KEY,
    endpoint_id      TEXT NOT NULL REFERENCES webhook_endpoints ON DELETE CASCADE,
    event_id         TEXT NOT NULL,
    event_type       TEXT NOT NULL,
    body             TEXT NOT NULL,
    status           TEXT NOT NULL CHECK (status IN ('pending', 'delivered', 'failed')),
    attempts         INTEGER NOT NULL DEFAULT 0,
    next_attempt_at  INTEGER,
    last_attempt_at  INTEGER,
    last_status_code INTEGER,
    last_error       TEXT,
    created_at       INTEGER NOT NULL
) STRICT;
CREATE INDEX deliveries_due ON webhook_deliveries (endpoint_id, next_attempt_at) WHERE status = 'pending';
CREATE INDEX deliveries_by_endpoint ON webhook_deliveries (endpoint_id);
CREATE INDEX deliveries_by_status ON webhook_deliveries (status);
