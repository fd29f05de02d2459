CREATE TABLE discount_codes (
    id                TEXT PRIMARY KEY,
    code              TEXT NOT NULL UNIQUE,
    kind              TEXT NOT NULL,
    amount            INTEGER NOT NULL CHECK (amount >= 0),
    discount_currency TEXT NOT NULL,
    max_uses          INTEGER,
    used_count        INTEGER NOT NULL DEFAULT 0,
    expires_at        INTEGER,
    product_id        TEXT REFERENCES products ON DELETE CASCADE,
    policy_ids        TEXT, -- Null is every policy.
    referrer_label    TEXT,
    description       TEXT NOT NULL,
    featured          INTEGER NOT NULL,
    active            INTEGER NOT NULL DEFAULT 1,
    created_at        INTEGER NOT NULL
) STRICT;
CREATE INDEX codes_featured ON discount_codes (product_id) WHERE featured AND active;

ALTER TABLE orders ADD COLUMN intent TEXT NOT NULL DEFAULT '{"kind":"purchase","trial_days":0,"trial_only":false}';
ALTER TABLE orders ADD COLUMN effect TEXT; -- What settling it changed, for a refund to take back.
ALTER TABLE orders ADD COLUMN for_license_id TEXT REFERENCES licenses;
ALTER TABLE orders ADD COLUMN yields_key INTEGER NOT NULL DEFAULT 1;
ALTER TABLE orders ADD COLUMN plan_price INTEGER NOT NULL DEFAULT 0;
ALTER TABLE orders ADD COLUMN rate_source TEXT;
ALTER TABLE orders ADD COLUMN code_id TEXT REFERENCES discount_codes;
ALTER TABLE orders ADD COLUMN holds_code INTEGER NOT NULL DEFAULT 0;
ALTER TABLE orders ADD COLUMN discount_value INTEGER NOT NULL DEFAULT 0;
ALTER TABLE orders ADD COLUMN refunded_sats INTEGER NOT NULL DEFAULT 0;
ALTER TABLE orders ADD COLUMN checkout_url TEXT;
ALTER TABLE orders ADD COLUMN provider_customer_id TEXT;
UPDATE orders SET plan_price = listed_value;
CREATE INDEX orders_by_license ON orders (for_license_id) WHERE for_license_id IS NOT NULL;
CREATE INDEX orders_by_code ON orders (code_id, holds_code) WHERE code_id IS NOT NULL;

-- However an order ends, its use of a code is given back. A late payment does not take it again.
CREATE TRIGGER ended_orders_hold_no_code AFTER UPDATE OF status ON orders
WHEN NEW.holds_code AND NEW.status <> 'pending'
BEGIN
    UPDATE orders SET holds_code = 0 WHERE id = NEW.id;
END;

CREATE TABLE refunds (
    id               TEXT PRIMARY KEY,
    order_ref        TEXT NOT NULL REFERENCES orders,
    amount_sats      INTEGER NOT NULL CHECK (amount_sats >= 0),
    method           TEXT NOT NULL,
    sealed_claim_url BLOB,
    created_at       INTEGER NOT NULL
) STRICT;
CREATE INDEX refunds_by_order ON refunds (order_ref);

-- A cycle ends when its license expires, so that the two cannot disagree.
CREATE TABLE subscriptions (
    id             TEXT PRIMARY KEY,
    license_id     TEXT NOT NULL UNIQUE REFERENCES licenses,
    product_id     TEXT NOT NULL REFERENCES products,
    status         TEXT NOT NULL CHECK (status IN ('active', 'past_due', 'lapsed', 'cancelled')),
    plan           TEXT NOT NULL,
    next_plan      TEXT, -- A downgrade, which applies at switch_at.
    switch_at      INTEGER,
    link_token     TEXT NOT NULL UNIQUE,
    noticed_for    INTEGER, -- The cycle's end of which the buyer has been told.
    card_order_ref TEXT REFERENCES orders, -- The order on which a card may have been saved.
    charge_at      INTEGER,
    fallback_at    INTEGER, -- When a charge that has not renewed it counts as failed.
    next_look_at   INTEGER,
    started_at     INTEGER NOT NULL,
    cancelled_at   INTEGER
) STRICT;
CREATE INDEX subscriptions_due ON subscriptions (next_look_at) WHERE next_look_at IS NOT NULL;
CREATE INDEX subscriptions_to_charge ON subscriptions (charge_at) WHERE charge_at IS NOT NULL;
CREATE INDEX subscriptions_by_status ON subscriptions (status);
CREATE INDEX subscriptions_by_product ON subscriptions (product_id);

CREATE TRIGGER subscriptions_follow_licenses AFTER UPDATE OF expires_at, grace_seconds, status ON licenses
BEGIN
    UPDATE subscriptions SET next_look_at = 0 WHERE license_id = NEW.id;
END;

ALTER TABLE machines ADD COLUMN freed_by_buyer INTEGER NOT NULL DEFAULT 0;

CREATE TABLE mail_server (
    id              INTEGER PRIMARY KEY CHECK (id = 1),
    host            TEXT NOT NULL,
    port            INTEGER NOT NULL,
    security        TEXT NOT NULL,
    username        TEXT,
    sealed_password BLOB,
    from_address    TEXT NOT NULL
) STRICT;

CREATE TABLE mails (
    id              TEXT PRIMARY KEY,
    recipient       TEXT NOT NULL,
    subject         TEXT NOT NULL,
    sealed_letter   BLOB, -- It can hold a key, so it goes once it is sent.
    status          TEXT NOT NULL CHECK (status IN ('pending', 'delivered', 'failed')),
    attempts        INTEGER NOT NULL DEFAULT 0,
    next_attempt_at INTEGER,
    last_error      TEXT,
    created_at      INTEGER NOT NULL
) STRICT;
CREATE INDEX mails_due ON mails (next_attempt_at) WHERE next_attempt_at IS NOT NULL;
