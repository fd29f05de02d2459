-- Counters live in narrow tables of their own, so that saving them rewrites few pages.
CREATE TABLE license_uses (
    id      TEXT PRIMARY KEY,
    count   INTEGER NOT NULL,
    last_at INTEGER NOT NULL
) STRICT, WITHOUT ROWID;
INSERT INTO license_uses SELECT id, validation_count, last_validated_at FROM licenses WHERE validation_count > 0;
ALTER TABLE licenses DROP COLUMN validation_count;
ALTER TABLE licenses DROP COLUMN last_validated_at;

CREATE TABLE machine_uses (
    id      TEXT PRIMARY KEY,
    last_at INTEGER NOT NULL
) STRICT, WITHOUT ROWID;
INSERT INTO machine_uses SELECT id, last_heartbeat_at FROM machines;
ALTER TABLE machines DROP COLUMN last_heartbeat_at;
ALTER TABLE machines ADD COLUMN active INTEGER AS (deactivated_at IS NULL);

CREATE TRIGGER uses_go_with_their_machine AFTER DELETE ON machines
BEGIN
    DELETE FROM machine_uses WHERE id = OLD.id;
END;

-- What a first validation needs is in the license's own row.
ALTER TABLE licenses ADD COLUMN key_digest BLOB;
ALTER TABLE licenses ADD COLUMN network TEXT;
ALTER TABLE licenses ADD COLUMN active_count INTEGER NOT NULL DEFAULT 0;
UPDATE licenses SET network = (SELECT network FROM orders WHERE id = order_ref),
    active_count = (SELECT count(*) FROM machines WHERE license_id = licenses.id AND active);

CREATE TRIGGER licenses_name_their_network AFTER INSERT ON licenses WHEN NEW.order_ref IS NOT NULL
BEGIN
    UPDATE licenses SET network = (SELECT network FROM orders WHERE id = NEW.order_ref) WHERE rowid = NEW.rowid;
END;

CREATE TRIGGER new_seats_are_counted AFTER INSERT ON machines WHEN NEW.active
BEGIN
    UPDATE licenses SET active_count = active_count + 1 WHERE id = NEW.license_id;
END;

CREATE TRIGGER freed_seats_are_counted AFTER UPDATE OF deactivated_at ON machines WHEN NEW.active <> OLD.active
BEGIN
    UPDATE licenses SET active_count = active_count + NEW.active - OLD.active WHERE id = NEW.license_id;
END;

DROP TRIGGER seats_within_cap;
CREATE TRIGGER seats_within_cap BEFORE INSERT ON machines WHEN NEW.deactivated_at IS NULL
BEGIN
    SELECT RAISE(ABORT, 'the license has no free seat') FROM licenses
    WHERE id = NEW.license_id AND max_machines BETWEEN 1 AND active_count;
END;

ALTER TABLE orders ADD COLUMN charged_currency TEXT AS (iif(provider = 'zaprite', listed_currency, 'SAT'));
ALTER TABLE orders ADD COLUMN charged_value INTEGER AS (iif(provider = 'zaprite', listed_value, amount_sats));
ALTER TABLE orders ADD COLUMN sale_day INTEGER AS (iif(detail IS 'refunded', NULL, settled_at - settled_at % 86400));
-- An accepted short payment brought in only what was paid.
ALTER TABLE orders ADD COLUMN revenue INTEGER
    AS (iif(sale_day IS NULL, 0, max(0, iif(detail = 'underpaid', paid_sats, charged_value) - refunded_sats)));

CREATE INDEX licenses_by_product_and_status ON licenses (product_id, status);
CREATE INDEX orders_by_product_and_status ON orders (product_id, status);
CREATE INDEX orders_unpaid ON orders (created_at) WHERE paid_sats = 0;
CREATE INDEX events_by_order ON provider_events (order_ref);
CREATE INDEX events_by_status ON provider_events (status);
CREATE INDEX audit_by_time ON audit_log (occurred_at);
CREATE INDEX audit_by_actor ON audit_log (actor_hash);
CREATE INDEX audit_by_actor_kind ON audit_log (actor_kind);
CREATE INDEX audit_by_target_kind ON audit_log (target_kind);
CREATE INDEX audit_by_result ON audit_log (result);

-- The short queue is read first, and never the whole log.
DROP VIEW review_queue;
CREATE VIEW review_queue AS
SELECT item.*, entry.occurred_at, entry.actor_kind, entry.actor_label, entry.actor_hash, entry.scope,
       entry.action, entry.target_kind, entry.target_id, entry.product_id, entry.provider,
       entry.details, entry.result
FROM review_items AS item CROSS JOIN audit_log AS entry ON entry.id = item.audit_id;

-- Tells the planner which indexes narrow a search only a little. Fixed figures, rather than ANALYZE,
-- give every installation the plans that were measured.
ANALYZE sqlite_schema;
INSERT INTO sqlite_stat1 (tbl, idx, stat)
SELECT tbl_name, name, '1000000 1000 300' FROM sqlite_schema
WHERE type = 'index' AND name IN (
    'licenses_by_product', 'licenses_by_policy', 'licenses_by_status', 'licenses_by_product_and_status',
    'orders_by_product', 'orders_by_policy', 'orders_by_status', 'orders_by_product_and_status',
    'machines_by_product', 'subscriptions_by_status', 'subscriptions_by_product', 'events_by_status',
    'deliveries_by_endpoint', 'deliveries_by_status', 'audit_by_product', 'audit_by_action', 'audit_by_actor',
    'audit_by_actor_kind', 'audit_by_target_kind', 'audit_by_result'
);
ANALYZE sqlite_schema;
