"""The off-site copy, to a WebDAV server on loopback."""

import json
import os
import subprocess
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from rig import CORES, Keysat, check, environment, report, speed
from shop import FEW, Shop

SETTINGS = "/v1/admin/settings/offsite"
SALES = 200


@contextmanager
def webdav(folder: Path) -> Iterator[dict[str, str]]:
    folder.mkdir()
    script = "tests/python/storage_server.py"
    command = ["target/venv/bin/python", script, "webdav", str(folder)]
    with subprocess.Popen(command, stdout=subprocess.PIPE) as server:
        try:
            yield json.loads(server.stdout.readline())
        finally:
            server.kill()


def wait_until_current(keysat: Keysat, pause: float) -> None:
    while (copy := keysat.call(SETTINGS))["state"] != "current":
        check(not copy["problem"], str(copy))
        time.sleep(pause)


def stop(keysat: Keysat) -> None:
    keysat.command("offsite", "stop")


def size(folder: Path) -> int:
    return sum(piece.stat().st_size for piece in folder.rglob("*.age"))


def validations(shop: Shop) -> None:
    """They take turns in one process, since a shared machine's speed drifts."""
    claims, with_copy, without = shop.claims("few", FEW), 0.0, 0.0
    with webdav(shop.folder / "small") as settings, Keysat(shop.folder) as keysat:
        for _ in range(8):
            without += keysat.validate(claims, 2).rate
            keysat.call(SETTINGS, settings)
            wait_until_current(keysat, 0.05)
            load = keysat.validate(claims, 2)
            with_copy += load.rate
            stop(keysat)
    share = with_copy / without
    report("Validations with the copy on", f"{speed(load)}, {share:.0%} of without")


def sales(keysat: Keysat, destination: Path) -> None:
    """One after the other, so that each but the first waits out the worker's pause."""
    times, before = [], size(destination)
    for n in range(SALES):
        started = time.monotonic()
        keysat.buy(f"new{n}@example.com", f"10.0.0.{n + 1}")
        wait_until_current(keysat, 0.005)
        times.append(time.monotonic() - started)
    p99, each = sorted(times)[SALES * 99 // 100], (size(destination) - before) / SALES
    report("From a sale to its copy", f"p99 {p99 * 1000:.0f} ms, {each:,.0f} bytes")


def restore(shop: Shop, settings: dict[str, str], key: str) -> Path:
    folder, started = shop.folder / "restored", time.monotonic()
    options = ["--from", settings["url"], "--username", settings["username"]]
    process = subprocess.Popen(
        ["taskset", "-c", str(CORES[0]), shop.program, "restore", *options],
        env=environment(folder),
        stdin=subprocess.PIPE,
        stdout=subprocess.DEVNULL,
        stderr=(shop.folder / "log").open("w"),
    )
    process.stdin.write(f"{key}\n{settings['password']}\n".encode())
    process.stdin.close()
    peak, ended = 0.0, None
    # The peak that `wait4` gives would count this process, from before the `exec`.
    while ended is None:
        status = Path(f"/proc/{process.pid}/status").read_text().partition("VmHWM:")[2]
        peak = int(status.split()[0]) * 1024 / 1e6 if status else peak
        time.sleep(0.1)
        ended = process.poll()
    check(ended == 0, (shop.folder / "log").read_text())
    report("Restore", f"{time.monotonic() - started:.0f} s, peak {peak:.0f} MB")
    return folder


def totals(keysat: Keysat) -> list[Any]:
    return [keysat.total(it) for it in ("licenses", "machines", "invoices", "audit")]


def large_shop(shop: Shop) -> None:
    destination = shop.folder / "large"
    shop.bring_into_page_cache()
    with webdav(destination) as settings:
        with Keysat(shop.folder) as keysat:
            started = time.monotonic()
            key = keysat.call(SETTINGS, settings)["recovery_key"]
            wait_until_current(keysat, 0.5)
            took, peak = time.monotonic() - started, keysat.megabytes("VmHWM")
            sent = size(destination) / 1e6
            report(
                "First copy", f"{took:.0f} s, peak {peak:.0f} MB, {sent:.0f} MB sent"
            )
            sales(keysat, destination)
            expected = totals(keysat)
        os.remove(shop.folder / "keysat.db")
        with Keysat(restore(shop, settings, key)) as keysat:
            check(totals(keysat) == expected, "the restore lacks rows")
            report("Its first start", f"{keysat.seconds_to_ready:.0f} s")
