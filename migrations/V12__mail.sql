-- A mail is written when it is sent, from its topic. `sealed_letter` holds only older ones.
ALTER TABLE mails ADD COLUMN topic TEXT;
-- A newer mail of the same series takes the place of one that has not gone out.
ALTER TABLE mails ADD COLUMN series TEXT;
CREATE INDEX mails_unsent_by_series ON mails (series) WHERE series IS NOT NULL AND status <> 'delivered';

-- Who last changed a license's e-mail address.
CREATE TABLE address_changes (
    license_id   TEXT PRIMARY KEY REFERENCES licenses ON DELETE CASCADE,
    is_by_master INTEGER NOT NULL
) STRICT, WITHOUT ROWID;

-- Mail that waits already cannot follow an address that has been corrected.
UPDATE mails SET status = 'failed', next_attempt_at = NULL, sealed_letter = NULL,
    last_error = 'it was written for an address that has been corrected since'
WHERE sealed_letter IS NOT NULL
    AND NOT EXISTS (SELECT 1 FROM licenses WHERE buyer_email = recipient)
    AND recipient NOT IN (
        SELECT buyer_email FROM orders JOIN refunds ON refunds.order_ref = orders.id
        WHERE status <> 'settled' AND buyer_email IS NOT NULL
    );
