-- One index both finds a license's machines and keeps its seats unique, since nulls never clash.
ALTER TABLE machines ADD COLUMN seated_hash TEXT AS (iif(active, fingerprint_hash, NULL));
DROP INDEX machines_by_license;
DROP INDEX one_seat_a_fingerprint;
CREATE UNIQUE INDEX one_seat_a_fingerprint ON machines (license_id, seated_hash);
