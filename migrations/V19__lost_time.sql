-- What a key said after a restore stands in for lost entries. When those are found, the ledger is
-- written anew from that guess on.
DROP TRIGGER ledger_is_never_pruned;
CREATE TRIGGER ledger_is_never_pruned BEFORE DELETE ON ledger
WHEN EXISTS (SELECT 1 FROM licenses WHERE id = OLD.license_id) AND NOT EXISTS (
    SELECT 1 FROM ledger WHERE license_id = OLD.license_id AND position <= OLD.position
    AND coalesce(change -> '$.grant.recover', change -> '$.grant.open.is_guessed') IS NOT NULL)
BEGIN
    SELECT RAISE(ABORT, 'the ledger is append-only');
END;

-- The time in a key from a lost time. Any older key had been replaced.
ALTER TABLE licenses ADD COLUMN keys_from INTEGER;
-- When the seller last changed or erased it, so that an older order's does not come back.
ALTER TABLE licenses ADD COLUMN address_changed_at INTEGER;
