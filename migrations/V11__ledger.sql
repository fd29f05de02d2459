-- A license's terms are a function of its entries here. Its own row stores the result.
CREATE TABLE ledger (
    license_id TEXT NOT NULL REFERENCES licenses ON DELETE CASCADE,
    position   INTEGER NOT NULL,
    at         INTEGER NOT NULL,
    change     TEXT NOT NULL,
    PRIMARY KEY (license_id, position)
) STRICT, WITHOUT ROWID;

CREATE TRIGGER ledger_is_never_edited BEFORE UPDATE ON ledger
BEGIN
    SELECT RAISE(ABORT, 'the ledger is append-only');
END;

CREATE TRIGGER ledger_is_never_pruned BEFORE DELETE ON ledger
WHEN EXISTS (SELECT 1 FROM licenses WHERE id = OLD.license_id)
BEGIN
    SELECT RAISE(ABORT, 'the ledger is append-only');
END;

-- A refund can put a license back on any of these, so they cannot be deleted.
CREATE TABLE ledger_policies (id TEXT PRIMARY KEY REFERENCES policies) STRICT, WITHOUT ROWID;

-- While it has a row, the licenses after that id still need their ledger. Nothing else reads
-- `orders.effect`.
CREATE TABLE ledger_backfill (after_id TEXT NOT NULL) STRICT;
INSERT INTO ledger_backfill SELECT '' FROM licenses LIMIT 1;

ALTER TABLE policies ADD COLUMN renewal_period_months INTEGER NOT NULL DEFAULT 0;
ALTER TABLE policies ADD COLUMN updates_price INTEGER;

-- Money beyond the price that has not gone back. It is not revenue.
ALTER TABLE orders ADD COLUMN overpaid_sats INTEGER NOT NULL DEFAULT 0;
UPDATE orders SET overpaid_sats = paid_sats - refunded_sats - charged_value
WHERE +status = 'settled' AND paid_sats - refunded_sats > charged_value;
ALTER TABLE orders DROP COLUMN revenue;
ALTER TABLE orders ADD COLUMN revenue INTEGER AS (iif(sale_day IS NULL, 0, max(0,
    iif(detail = 'underpaid' OR paid_sats > charged_value, paid_sats, charged_value)
    - refunded_sats - overpaid_sats)));

ALTER TABLE refunds ADD COLUMN effect TEXT;

-- Whether the notice for `noticed_for` said that the tier cannot be renewed.
ALTER TABLE subscriptions ADD COLUMN notice_skipped INTEGER NOT NULL DEFAULT 0;
UPDATE subscriptions SET notice_skipped = 1 WHERE noticed_for IS NOT NULL
    AND coalesce(next_plan, plan) ->> 'policy_id' IN (SELECT id FROM policies WHERE archived);

CREATE TRIGGER skipped_notices_follow_policies AFTER UPDATE OF archived ON policies
WHEN OLD.archived AND NOT NEW.archived
BEGIN
    UPDATE subscriptions SET next_look_at = 0 WHERE product_id = NEW.product_id AND notice_skipped;
END;
