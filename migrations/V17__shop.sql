-- Pictures, teams, limited codes, invoices, and what finds and erases a customer.

ALTER TABLE products ADD COLUMN next_steps TEXT NOT NULL DEFAULT '';
ALTER TABLE policies ADD COLUMN max_quantity INTEGER;

ALTER TABLE merchant_profiles ADD COLUMN terms_url TEXT;
ALTER TABLE merchant_profiles ADD COLUMN refund_policy_url TEXT;
ALTER TABLE merchant_profiles ADD COLUMN privacy_url TEXT;
ALTER TABLE merchant_profiles ADD COLUMN legal_address TEXT;
ALTER TABLE merchant_profiles ADD COLUMN tax_number TEXT;
ALTER TABLE merchant_profiles ADD COLUMN tax_name TEXT;
ALTER TABLE merchant_profiles ADD COLUMN tax_rate INTEGER;

-- In the database, so that every backup has them. The bytes come last, and are read only to serve.
CREATE TABLE pictures (
    id TEXT PRIMARY KEY,
    product_id TEXT REFERENCES products ON DELETE CASCADE,
    merchant_profile_id TEXT REFERENCES merchant_profiles ON DELETE CASCADE,
    role TEXT NOT NULL,
    caption TEXT,
    width INTEGER NOT NULL,
    height INTEGER NOT NULL,
    media_type TEXT NOT NULL,
    bytes BLOB NOT NULL
) STRICT;
CREATE INDEX pictures_by_product ON pictures (product_id);
CREATE INDEX pictures_by_profile ON pictures (merchant_profile_id);

ALTER TABLE discount_codes ADD COLUMN once_per_buyer INTEGER NOT NULL DEFAULT 0;
ALTER TABLE discount_codes ADD COLUMN required_product_id TEXT REFERENCES products;
ALTER TABLE discount_codes ADD COLUMN batch TEXT;
CREATE INDEX codes_by_batch ON discount_codes (batch) WHERE batch IS NOT NULL;

-- Whose use of its code the order is: an address, or the license that earned the code.
ALTER TABLE orders ADD COLUMN code_user TEXT;
ALTER TABLE orders ADD COLUMN business TEXT;
-- The company in lower case, for the search.
ALTER TABLE orders ADD COLUMN company TEXT;
-- The seller's, when the order was made.
ALTER TABLE orders ADD COLUMN tax_rate INTEGER;
-- Whether the seller chose that rate for this buyer, so that their later orders get it too.
ALTER TABLE orders ADD COLUMN has_own_tax_rate INTEGER NOT NULL DEFAULT 0;
CREATE INDEX orders_by_code_user ON orders (code_user, code_id) WHERE code_user IS NOT NULL;
CREATE INDEX orders_by_company ON orders (company) WHERE company IS NOT NULL;
CREATE INDEX orders_by_email ON orders (buyer_email) WHERE buyer_email IS NOT NULL;
CREATE INDEX orders_by_short_id ON orders (substr(id, -8));
CREATE INDEX machines_by_name ON machines (hostname COLLATE NOCASE) WHERE hostname IS NOT NULL;
CREATE INDEX machines_by_fingerprint ON machines (substr(fingerprint_hash, 1, 8));
CREATE INDEX mails_by_recipient ON mails (recipient);

-- `restore_id` is the newest restore when the series began, or 0.
CREATE TABLE document_series (
    id TEXT PRIMARY KEY,
    merchant_profile_id TEXT NOT NULL,
    restore_id INTEGER NOT NULL,
    kind TEXT NOT NULL,
    last_number INTEGER NOT NULL,
    UNIQUE (merchant_profile_id, restore_id, kind)
) STRICT;

CREATE TABLE documents (
    id TEXT PRIMARY KEY,
    order_ref TEXT NOT NULL REFERENCES orders,
    product_id TEXT NOT NULL REFERENCES products,
    provider TEXT NOT NULL,
    kind TEXT NOT NULL,
    number TEXT UNIQUE,
    issued_at INTEGER NOT NULL,
    contents TEXT NOT NULL
) STRICT;
CREATE INDEX documents_by_order ON documents (order_ref);

CREATE TRIGGER documents_never_change BEFORE UPDATE ON documents
BEGIN SELECT RAISE(ABORT, 'an issued document never changes'); END;

CREATE TRIGGER documents_are_kept BEFORE DELETE ON documents
BEGIN SELECT RAISE(ABORT, 'an issued document never changes'); END;

-- The price of one bitcoin on a day that had an order.
CREATE TABLE daily_rates (
    day INTEGER NOT NULL,
    currency TEXT NOT NULL,
    rate TEXT NOT NULL,
    UNIQUE (day, currency)
) STRICT;

-- An audit row's details with what names a person. The chain has only their salted hash.
CREATE TABLE audit_personal (
    id INTEGER PRIMARY KEY REFERENCES audit_log ON DELETE CASCADE,
    salt TEXT NOT NULL,
    whole TEXT NOT NULL
) STRICT;
-- As the review queue names it, so that one query reads both.
ALTER TABLE audit_log ADD COLUMN audit_id INTEGER AS (id);
