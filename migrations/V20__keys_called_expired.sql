-- A file called the key expired before its date, so a date alone does not bring it back.
ALTER TABLE imported_keys ADD COLUMN is_cut_short INTEGER NOT NULL DEFAULT 0;
