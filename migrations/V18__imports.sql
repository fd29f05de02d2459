-- What the original daemon's users rely on, and imports that can be undone.

-- A slug that the original took and we do not. Apps and links still send it.
ALTER TABLE products ADD COLUMN original_slug TEXT;
ALTER TABLE policies ADD COLUMN original_slug TEXT;

-- The buyer's id of an order, on its way to an event. Only under the original's names.
ALTER TABLE orders ADD COLUMN sealed_invoice_id BLOB;
ALTER TABLE webhook_deliveries ADD COLUMN sealed_invoice_id BLOB;

CREATE TABLE imports (
    number INTEGER PRIMARY KEY,
    id TEXT NOT NULL UNIQUE,
    created_at INTEGER NOT NULL,
    shop TEXT,
    product_ids TEXT NOT NULL,
    new_licenses INTEGER NOT NULL,
    changed_licenses INTEGER NOT NULL,
    removed_licenses INTEGER NOT NULL DEFAULT 0,
    undone_at INTEGER
) STRICT;

-- The import whose undoing takes the license away. 0 once another has changed it, and null if it
-- came before imports were recorded.
ALTER TABLE imported_keys ADD COLUMN import_number INTEGER;
-- Null if the license has a rising id, which tells that time.
ALTER TABLE imported_keys ADD COLUMN imported_at INTEGER;
-- The fields of the file that suspended it, as a JSON list. Only a file with them all lifts that.
ALTER TABLE imported_keys ADD COLUMN suspending_fields TEXT;
-- Whether it ended only because a file without ends called it expired.
ALTER TABLE imported_keys ADD COLUMN is_called_expired INTEGER NOT NULL DEFAULT 0;
CREATE INDEX imported_keys_by_license ON imported_keys (license_id);

-- Made now, so that every backup has it.
INSERT INTO settings VALUES ('import_salt', json_quote(hex(randomblob(32))));
