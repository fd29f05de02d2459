"""Time and memory of an import from CSV, on the command line."""

import os
import re
import subprocess
import time
import uuid
from pathlib import Path

from rig import BUILD, CORES, Keysat, check, environment, report

ROWS = 500_000


def run(folder: Path, measure: str, *arguments: object) -> str:
    command = ["taskset", "-c", CORES[0], BUILD / "keysat", "import", *arguments]
    started, log = time.monotonic(), folder / "import.log"
    with log.open("w") as output:
        process = subprocess.Popen(
            list(map(str, command)),
            env=environment(folder),
            stdout=output,
            stderr=output,
        )
    _, status, usage = os.wait4(process.pid, 0)
    check(status == 0, log.read_text()[-2000:])
    seconds, peak = time.monotonic() - started, usage.ru_maxrss * 1024 / 1e6
    report(measure, f"{seconds:.0f} s, {peak:.0f} MB")
    return log.read_text()


def measure(folder: Path) -> None:
    folder.mkdir()
    sheet = folder / "customers.csv"
    with sheet.open("w") as file:
        file.write("License Key,Email,Name,Status,Created,Expires,Seats\n")
        for _ in range(ROWS):
            key = uuid.uuid4()
            buyer = f"{key.hex[:12]}@example.com,Buyer {key.hex[:8]}"
            file.write(f"{key},{buyer},active,2025-03-04 10:15:00,2099-03-04,3\n")
    with Keysat(folder) as keysat:
        keysat.call("/v1/admin/products", {"slug": "a", "name": "A", "price_sats": 1})
    size = f"{ROWS:,} rows, {sheet.stat().st_size / 2**20:.0f} MiB"
    run(folder, f"Preview of {size}", "csv", sheet, "--dry-run")
    said = run(folder, "Their import", "csv", sheet)
    check(f"Imported: {ROWS}." in said, said[-2000:])
    again = run(folder, "The same file again", "csv", sheet)
    check(f"Already here: {ROWS}." in again, again[-2000:])
    undone = run(folder, "Undoing it", "undo", re.search(r"import undo (\S+)", said)[1])
    check(f"Removed: {ROWS}." in undone, undone)
