ALTER TABLE policies ADD COLUMN one_trial_each INTEGER NOT NULL DEFAULT 0;

-- Each license that began as a trial.
CREATE TABLE trials (
    id            TEXT PRIMARY KEY REFERENCES licenses ON DELETE CASCADE,
    product_id    TEXT NOT NULL REFERENCES products,
    policy_id     TEXT,
    started_at    INTEGER NOT NULL,
    is_self_taken INTEGER NOT NULL, -- Neither paid for nor given by the seller.
    asked_for_by  TEXT,             -- The hash of the fingerprint that yields its key.
    claimed_by    TEXT              -- The order whose payment replaced that key.
) STRICT;
CREATE INDEX trials_by_start ON trials (started_at);

-- Who has had a trial: an e-mail address, or the hash of a fingerprint.
CREATE TABLE trial_uses (
    license_id TEXT NOT NULL REFERENCES trials ON DELETE CASCADE,
    user       TEXT NOT NULL,
    PRIMARY KEY (license_id, user)
) STRICT, WITHOUT ROWID;
CREATE INDEX trial_uses_by_user ON trial_uses (user);

INSERT INTO trials
SELECT licenses.id, licenses.product_id, coalesce(orders.policy_id, licenses.policy_id), issued_at,
       listed_value IS 0, NULL, NULL
FROM licenses LEFT JOIN orders ON orders.id = order_ref
WHERE is_trial OR intent ->> 'trial_only' OR terms ->> 'is_trial';
INSERT INTO trial_uses SELECT id, buyer_email FROM trials JOIN licenses USING (id) WHERE buyer_email IS NOT NULL
UNION SELECT license_id, fingerprint_hash FROM trials CROSS JOIN machines ON license_id = trials.id;

CREATE TRIGGER new_trials_are_noted AFTER INSERT ON licenses WHEN NEW.is_trial
BEGIN
    INSERT INTO trials VALUES (NEW.id, NEW.product_id, NEW.policy_id, NEW.issued_at,
        (SELECT listed_value FROM orders WHERE id = NEW.order_ref) IS 0, NULL, NULL);
    INSERT INTO trial_uses SELECT NEW.id, NEW.buyer_email WHERE NEW.buyer_email IS NOT NULL;
END;

CREATE TRIGGER machines_use_trials_up AFTER INSERT ON machines
BEGIN
    INSERT INTO trial_uses SELECT id, NEW.fingerprint_hash FROM trials JOIN licenses USING (id)
    WHERE id = NEW.license_id AND is_trial ON CONFLICT DO NOTHING;
END;

-- On an order for a trial whose key a fingerprint yields.
ALTER TABLE orders ADD COLUMN claims_trial INTEGER NOT NULL DEFAULT 0;

-- The signature of the key that was current when this one was published.
ALTER TABLE issuer_keys ADD COLUMN endorsement TEXT;

-- For the sales report. Money beyond the price is neither revenue nor, once it has gone back, a refund.
ALTER TABLE orders ADD COLUMN settled_day INTEGER AS (settled_at - settled_at % 86400);
ALTER TABLE orders ADD COLUMN is_sale INTEGER AS (sale_day IS NOT NULL);
ALTER TABLE orders ADD COLUMN returned INTEGER
    AS (iif(settled_at IS NULL, 0, max(0, min(refunded_sats, charged_value - revenue))));
ALTER TABLE orders ADD COLUMN listed_revenue INTEGER AS (iif(listed_currency = charged_currency, revenue,
    CAST(round(1.0 * listed_value * revenue / max(charged_value, 1)) AS INTEGER)));
ALTER TABLE orders ADD COLUMN listed_returned INTEGER AS (iif(listed_currency = charged_currency, returned,
    CAST(round(1.0 * listed_value * returned / max(charged_value, 1)) AS INTEGER)));
