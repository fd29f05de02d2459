"""Times the upgrade of the large shop. Its argument is the binary of an older release."""

import os
import shutil
import sqlite3
import subprocess
import sys
import tempfile
import time
from contextlib import closing
from pathlib import Path

from rig import BUILD, Keysat, check, environment
from shop import MANY, Shop

TERMS = """SELECT id, policy_id, status, expires_at, updates_until, grace_seconds,
    max_machines, entitlements, is_trial FROM licenses"""


def terms(folder: Path) -> int:
    with closing(sqlite3.connect(folder / "keysat.db")) as db:
        return sum(map(hash, db.execute(TERMS)))


def kill_once_it_logs(folder: Path, words: str, times: int) -> None:
    with subprocess.Popen(
        [BUILD / "keysat"], env=environment(folder), stderr=subprocess.PIPE, text=True
    ) as daemon:
        for line in daemon.stderr or []:
            times -= words in line
            if not times:
                break
        time.sleep(0.3)
        daemon.kill()
    check(not times, f"it never logged '{words}'")


def finish(folder: Path, name: str, before: int) -> None:
    with Keysat(folder) as keysat:
        peak = keysat.megabytes("VmHWM")
        print(
            f"{name}: {keysat.seconds_to_ready:.0f} s, peak {peak:.0f} MB", flush=True
        )
    check(terms(folder) == before, "a license's terms changed")
    with closing(sqlite3.connect(folder / "keysat.db")) as db:
        missing = "SELECT count(*) FROM licenses WHERE id NOT IN (SELECT license_id FROM ledger)"
        check(db.execute(missing).fetchone() == (0,), "a license has no ledger")


def main(older: Path) -> None:
    with tempfile.TemporaryDirectory(prefix="bench-", dir=BUILD) as scratch:
        whole, killed = Path(scratch, "whole"), Path(scratch, "killed")
        whole.mkdir()
        shop = Shop(whole, older)
        shop.grow_to(MANY)
        before = terms(whole)
        shutil.copytree(whole, killed)
        os.sync()
        shop.bring_into_page_cache()
        finish(whole, "The whole upgrade", before)
        shutil.rmtree(whole)
        for words, times in [
            ("copying", 1),
            ("upgrading the", 1),
            ("counting", 2),
            ("ledgers", 50),
        ]:
            kill_once_it_logs(killed, words, times)
        finish(killed, "What is left after four kills", before)


if __name__ == "__main__":
    main(Path(sys.argv[1]).resolve())
