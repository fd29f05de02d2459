-- What a key said after a restore stands in for lost entries, and gives way when those are found.
DROP TRIGGER ledger_is_never_pruned;
CREATE TRIGGER ledger_is_never_pruned BEFORE DELETE ON ledger
WHEN EXISTS (SELECT 1 FROM licenses WHERE id = OLD.license_id)
    AND OLD.change -> '$.grant.recover' IS NULL
    AND OLD.change -> '$.grant.open.is_guessed' IS NULL
BEGIN
    SELECT RAISE(ABORT, 'the ledger is append-only');
END;

-- The time in the key that the license was made again from. Any older key had been replaced.
ALTER TABLE licenses ADD COLUMN keys_from INTEGER;
