"""A shop of any size. Licenses come from the API; their history is copied in with SQL."""

import hashlib
import json
import random
import sqlite3
import time
from contextlib import closing
from pathlib import Path

from rig import BUILD, PASSWORD, Keysat

BATCH = 1000
FEW = 1000
MANY = 1_000_000
STORE = "00000000-0000-4000-8000-000000000002"
UUID = """lower(printf('%s-%s-%s-%s-%s', hex(randomblob(4)), hex(randomblob(2)),
    hex(randomblob(2)), hex(randomblob(2)), hex(randomblob(6))))"""


class Shop:
    """Each license has an order, a machine, an audit row and a provider event."""

    def __init__(self, folder: Path, program: Path = BUILD / "keysat") -> None:
        self.folder = folder
        self.program = program
        self.keys: list[tuple[str, str]] = []
        with Keysat(folder, program) as keysat:
            keysat.command("set-password", given=PASSWORD)
            for slug in ("app", "other"):
                product = {"slug": slug, "name": slug, "price_sats": 0}
                keysat.call("/v1/admin/products", product)
                tier = {"product_slug": slug, "slug": "pro", "name": "Pro"}
                terms = {"max_machines": 3, "entitlements": ["layers", "export"]}
                keysat.call("/v1/admin/policies", tier | terms)
            keysat.call("/v1/purchase", {"product": "app"})

    def grow_to(self, size: int) -> None:
        with Keysat(self.folder, self.program) as keysat:
            while len(self.keys) < size:
                slug = "other" if len(self.keys) // BATCH % 10 == 9 else "app"
                wish = {"count": BATCH, "license": {"product_slug": slug}}
                issued = keysat.call("/v1/admin/licenses/bulk", wish)["licenses"]
                self.keys += [(it["license_key"], it["id"]) for it in issued]
        with closing(sqlite3.connect(self.folder / "keysat.db")) as db:
            add_history(db)

    def bring_into_page_cache(self) -> None:
        """Some kernels drop idle pages, and the disk's speed is not what is measured."""
        with (self.folder / "keysat.db").open("rb") as file:
            while file.read(1 << 20):
                pass

    def claims(self, name: str, count: int, machine: str = "") -> Path:
        """In random order. A known machine's fingerprint is its license's id."""
        path = self.folder / name
        with path.open("w") as file:
            for key, id in random.sample(self.keys[:count], count):
                print(json.dumps({"key": key, "fingerprint": id + machine}), file=file)
        return path


def copy_first_row(db: sqlite3.Connection, table: str, **changes: str) -> None:
    names = [row[1] for row in db.execute(f"PRAGMA table_info({table})")]
    values = ", ".join(changes.get(name, f"first.{name}") for name in names)
    db.execute(
        f"""INSERT INTO {table} ({", ".join(names)}) SELECT {values}
        FROM (SELECT * FROM {table} LIMIT 1) AS first CROSS JOIN new"""
    )


def add_history(db: sqlite3.Connection) -> None:
    db.create_function("sha256", 1, lambda it: hashlib.sha256(it.encode()).hexdigest())
    # A million sales, a minute and a half apart, end two hours ago.
    start = int(time.time()) - 7200 - 90 * 1_000_000
    db.executescript(
        f"""PRAGMA synchronous = OFF; PRAGMA cache_size = -1000000; BEGIN;
        CREATE TEMP TABLE new (n INTEGER PRIMARY KEY, id, product_id, ref, at, email);
        INSERT INTO new SELECT rowid, id, product_id, {UUID}, {start} + 90 * rowid,
            'buyer' || rowid || '@example.com' FROM licenses WHERE order_ref IS NULL;
        UPDATE licenses SET order_ref = ref, network = 'mainnet', buyer_email = email
            FROM new WHERE licenses.rowid = n;
        INSERT INTO machines (id, license_id, product_id, fingerprint_hash, activated_at)
            SELECT {UUID}, id, product_id, sha256(id), at FROM new;
        INSERT OR IGNORE INTO connections (id, kind, position, server, store_id, store_name,
            network, scoped, confirmed, webhook_id, connected_at, retired_at)
            VALUES ('{STORE}', 'btcpay', 0, 'BTCPAY_URL', '', '', 'mainnet', 0, 1, '', 0, 0);
        INSERT INTO provider_events SELECT {UUID}, '{STORE}', ref, 'btcpay', 'InvoiceSettled',
            ref, product_id, 'applied', unixepoch(), unixepoch() FROM new;"""
    )
    copy_first_row(
        db,
        "orders",
        **dict.fromkeys(["id", "invoice_hash"], "ref"),
        **dict.fromkeys(["created_at", "settled_at"], "at"),
        **dict.fromkeys(["amount_sats", "paid_sats"], "50000"),
        product_id="new.product_id",
        provider="'btcpay'",
        network="'mainnet'",
        buyer_email="email",
        attention="iif(n = 100, 'underpaid', NULL)",
    )
    copy_first_row(
        db,
        "audit_log",
        id="NULL",
        occurred_at="at",
        action="'license.issue'",
        target_id="new.id",
        product_id="new.product_id",
    )
    db.execute("UPDATE audit_chain SET head_id = (SELECT max(id) FROM audit_log)")
    db.commit()
