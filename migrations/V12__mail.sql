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
