CREATE TABLE merchant_profiles (
    id                         TEXT PRIMARY KEY,
    name                       TEXT, -- Null stands for the operator's name.
    legal_name                 TEXT,
    support_url                TEXT,
    support_email              TEXT,
    brand_color                TEXT,
    post_purchase_redirect_url TEXT,
    is_default                 INTEGER NOT NULL DEFAULT 0,
    created_at                 INTEGER NOT NULL
) STRICT;
CREATE UNIQUE INDEX one_default_profile ON merchant_profiles (is_default) WHERE is_default;
INSERT INTO merchant_profiles (id, is_default, created_at)
VALUES ('00000000-0000-4000-8000-000000000001', 1, unixepoch());

ALTER TABLE products ADD COLUMN merchant_profile_id TEXT REFERENCES merchant_profiles;
UPDATE products SET merchant_profile_id = (SELECT id FROM merchant_profiles);

-- A retired connection takes no new orders, and keeps its secrets until its open ones have ended.
CREATE TABLE connections (
    id                    TEXT PRIMARY KEY,
    merchant_profile_id   TEXT REFERENCES merchant_profiles ON DELETE SET NULL,
    kind                  TEXT NOT NULL,
    position              INTEGER NOT NULL,
    server                TEXT NOT NULL,
    store_id              TEXT NOT NULL,
    store_name            TEXT NOT NULL,
    network               TEXT NOT NULL,
    warning               TEXT,
    scoped                INTEGER NOT NULL,
    confirmed             INTEGER NOT NULL,
    webhook_id            TEXT NOT NULL,
    sealed_api_key        BLOB,
    sealed_webhook_secret BLOB,
    connected_at          INTEGER NOT NULL,
    retired_at            INTEGER
) STRICT;
CREATE UNIQUE INDEX one_live_connection_a_kind ON connections (merchant_profile_id, kind) WHERE retired_at IS NULL;

CREATE TABLE connect_attempts (
    id                  TEXT PRIMARY KEY, -- The hash of the state value.
    merchant_profile_id TEXT NOT NULL REFERENCES merchant_profiles ON DELETE CASCADE,
    actor_hash          TEXT NOT NULL,
    server              TEXT NOT NULL,
    granted_key_hash    TEXT, -- Set by the one callback that may use the state.
    outcome             TEXT NOT NULL,
    message             TEXT NOT NULL DEFAULT '',
    expires_at          INTEGER NOT NULL
) STRICT;

-- `id` is the order_ref. The buyer's invoice_id yields the key, so only its hash is kept.
CREATE TABLE orders (
    id                  TEXT PRIMARY KEY,
    invoice_hash        TEXT NOT NULL UNIQUE,
    product_id          TEXT NOT NULL REFERENCES products,
    policy_id           TEXT REFERENCES policies,
    terms               TEXT NOT NULL,
    listed_currency     TEXT NOT NULL,
    listed_value        INTEGER NOT NULL,
    rate                TEXT,
    amount_sats         INTEGER NOT NULL CHECK (amount_sats >= 0),
    paid_sats           INTEGER NOT NULL DEFAULT 0,
    buyer_email         TEXT,
    buyer_note          TEXT,
    connection_id       TEXT REFERENCES connections,
    provider            TEXT,
    network             TEXT,
    provider_invoice_id TEXT,
    status              TEXT NOT NULL CHECK (status IN ('pending', 'settled', 'expired', 'invalid')),
    detail              TEXT,
    attention           TEXT,
    next_poll_at        INTEGER,
    created_at          INTEGER NOT NULL,
    expires_at          INTEGER NOT NULL,
    settled_at          INTEGER
) STRICT;
CREATE UNIQUE INDEX one_order_an_invoice ON orders (provider_invoice_id, connection_id);
CREATE INDEX orders_watched ON orders (connection_id, next_poll_at) WHERE next_poll_at IS NOT NULL;
CREATE INDEX orders_by_product ON orders (product_id);
CREATE INDEX orders_by_policy ON orders (policy_id);
CREATE INDEX orders_by_status ON orders (status);
CREATE INDEX orders_needing_attention ON orders (attention) WHERE attention IS NOT NULL;

CREATE TRIGGER settled_is_final BEFORE UPDATE OF status ON orders
WHEN OLD.status = 'settled' AND NEW.status <> 'settled'
BEGIN
    SELECT RAISE(ABORT, 'a settled order stays settled');
END;

ALTER TABLE licenses ADD COLUMN order_ref TEXT REFERENCES orders;
CREATE UNIQUE INDEX one_license_an_order ON licenses (order_ref) WHERE order_ref IS NOT NULL;

CREATE TABLE receipts (
    order_ref TEXT PRIMARY KEY REFERENCES orders,
    receipt   TEXT NOT NULL
) STRICT;

CREATE TRIGGER receipts_never_change BEFORE UPDATE ON receipts
BEGIN
    SELECT RAISE(ABORT, 'a receipt never changes');
END;

CREATE TABLE provider_events (
    id                TEXT PRIMARY KEY,
    connection_id     TEXT NOT NULL REFERENCES connections,
    provider_event_id TEXT NOT NULL,
    provider          TEXT NOT NULL,
    event_type        TEXT NOT NULL,
    order_ref         TEXT NOT NULL REFERENCES orders,
    product_id        TEXT NOT NULL REFERENCES products,
    status            TEXT NOT NULL,
    sent_at           INTEGER NOT NULL,
    received_at       INTEGER NOT NULL,
    UNIQUE (connection_id, provider_event_id)
) STRICT;
