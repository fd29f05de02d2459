CREATE TABLE review_items (
    id              TEXT PRIMARY KEY,
    audit_id        INTEGER NOT NULL UNIQUE REFERENCES audit_log ON DELETE CASCADE,
    acknowledged_at INTEGER,
    acknowledged_by TEXT
) STRICT;
CREATE INDEX review_items_open ON review_items (audit_id) WHERE acknowledged_at IS NULL;

CREATE VIEW review_queue AS
SELECT item.*, entry.occurred_at, entry.actor_kind, entry.actor_label, entry.actor_hash, entry.scope,
       entry.action, entry.target_kind, entry.target_id, entry.product_id, entry.provider,
       entry.details, entry.result
FROM review_items AS item JOIN audit_log AS entry ON entry.id = item.audit_id;
