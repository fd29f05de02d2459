-- Why the provider made no invoice, in words for the operator.
ALTER TABLE orders ADD COLUMN failure TEXT;

-- The same for the newest order, even one that was never stored. The next invoice clears both.
ALTER TABLE connections ADD COLUMN last_failure TEXT;
ALTER TABLE connections ADD COLUMN last_failure_at INTEGER;
