ALTER TABLE webhook_endpoints ADD COLUMN sealed_next_secret BLOB;

ALTER TABLE connections ADD COLUMN last_event_at INTEGER;
