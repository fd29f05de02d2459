-- A signing key opens the licenses up to this rowid, which are those made before it last stopped
-- signing. Null while it signs. For earlier rotations, the next boot reads the audit log.
ALTER TABLE issuer_keys ADD COLUMN last_license_row INTEGER;

-- The exceptions: licenses whose key was replaced after the signing key had stopped.
CREATE TABLE barred_signers (
    public_key BLOB NOT NULL REFERENCES issuer_keys ON DELETE CASCADE,
    license_id TEXT NOT NULL REFERENCES licenses,
    PRIMARY KEY (public_key, license_id)
) STRICT, WITHOUT ROWID;

CREATE TRIGGER replaced_keys_bar_former_signers AFTER UPDATE OF key_replaced_at ON licenses
WHEN NEW.key_replaced_at IS NOT OLD.key_replaced_at
BEGIN
    INSERT INTO barred_signers SELECT public_key, NEW.id FROM issuer_keys
    WHERE last_license_row >= NEW.rowid ON CONFLICT DO NOTHING;
END;

CREATE TRIGGER the_current_key_signs_for_all AFTER UPDATE OF state ON issuer_keys
WHEN NEW.state = 'current'
BEGIN
    UPDATE issuer_keys SET last_license_row = NULL WHERE public_key = NEW.public_key;
    DELETE FROM barred_signers WHERE public_key = NEW.public_key;
END;

-- The provider of the order that an event holds, for allow-lists.
ALTER TABLE webhook_deliveries ADD COLUMN provider TEXT AS (body ->> '$.data.provider');

-- Whom a slug paid when its product last gave it up. Links outlive products and profiles.
CREATE TABLE former_slugs (
    slug                TEXT PRIMARY KEY,
    merchant_profile_id TEXT NOT NULL
) STRICT, WITHOUT ROWID;

CREATE TRIGGER renamed_products_leave_their_slug AFTER UPDATE OF slug ON products
WHEN NEW.slug <> OLD.slug
BEGIN
    REPLACE INTO former_slugs VALUES (OLD.slug, OLD.merchant_profile_id);
END;

CREATE TRIGGER deleted_products_leave_their_slug AFTER DELETE ON products
BEGIN
    REPLACE INTO former_slugs VALUES (OLD.slug, OLD.merchant_profile_id);
END;

-- The audit log knows the slugs that were given up before now, and their product's last profile.
REPLACE INTO former_slugs
SELECT details ->> 'slug', coalesce(
    (SELECT merchant_profile_id FROM products WHERE id = naming.product_id),
    (SELECT details ->> 'merchant_profile_id' AS profile FROM audit_log INDEXED BY audit_by_target
     WHERE target_id = naming.target_id AND profile IS NOT NULL ORDER BY id DESC LIMIT 1),
    (SELECT id FROM merchant_profiles WHERE is_default))
FROM audit_log AS naming INDEXED BY audit_by_action
WHERE action IN ('product.create', 'product.update') AND result = 'ok'
    AND details ->> 'slug' NOT IN (SELECT slug FROM products) AND details ->> 'slug' IS NOT NULL
ORDER BY id;
