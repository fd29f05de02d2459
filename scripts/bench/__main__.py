"""Measures what docs/reference/performance.md reports.

It needs Linux, two cores and 15 GB of disk.
"""

import base64
import json
import os
import re
import signal
import tempfile
import time
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor, wait
from pathlib import Path

import downloads
import imports
import offsite
import pages
from rig import BUILD, CORES, MASTER_KEY, Keysat, Server, check, report, speed
from shop import FEW, MANY, Shop

SECONDS = 10
TIME_LIMIT = 40 * 60


def check_answers(keysat: Keysat, shop: Shop) -> None:
    for key, id in shop.keys[:: len(shop.keys) // 100]:
        answer = keysat.call("/v1/validate", {"key": key, "fingerprint": id})
        terms = [answer.get("license_id"), answer.get("entitlements")]
        check(terms == [id, ["layers", "export"]] and answer["machine_id"], str(answer))


def check_leases(keysat: Keysat, shop: Shop) -> None:
    for key, id in shop.keys[:: len(shop.keys) // 100]:
        answer = keysat.call("/v1/lease", {"key": key, "fingerprint": id, "nonce": id})
        claims = json.loads(
            base64.urlsafe_b64decode(answer["lease"].split(".")[1] + "==")
        )
        check(
            [claims["ok"], claims["sub"], claims["nonce"]] == [True, id, id],
            str(claims),
        )


def repeats(shop: Shop) -> None:
    claims = shop.claims("few", FEW)
    asked = map(json.loads, claims.read_text().splitlines())
    bodies = [json.dumps(claim | {"nonce": os.urandom(16).hex()}) for claim in asked]
    with_nonces = lines(shop, "leases", bodies)
    # They take turns, since a shared machine's speed drifts.
    for _ in range(3):
        with Server(BUILD.with_name("ceiling") / "bare", shop.folder) as server:
            bare = server.start_load("/v1/validate", claims, SECONDS)()
        with Keysat(shop.folder) as keysat:
            load = keysat.validate(claims, SECONDS)
            check_answers(keysat, shop)
        share, written = load.rate / bare.rate, keysat.bytes_written
        with Keysat(shop.folder) as keysat:
            leases = keysat.validate(with_nonces, SECONDS, "/v1/lease")
            check_leases(keysat, shop)
        report("Bare axum handler", speed(bare))
        report("Repeat validations", f"{speed(load)}, {share:.0%} of bare")
        report("Disk written for each", f"{written / load.requests:.1f} bytes")
        share = leases.rate / load.rate
        report("Leases", f"{speed(leases)}, {share:.0%} of validations")


def admin_pages(shop: Shop) -> None:
    shop.bring_into_page_cache()
    with Keysat(shop.folder) as keysat:
        times = pages.time_all(keysat)
    slowest = ", ".join(f"{ms:.0f} ms {path}" for ms, path in times[:3])
    report(f"Slowest of {len(times)} pages, at {len(shop.keys):,}", slowest)
    for name, pattern in pages.DAILY.items():
        worst = max(ms for ms, path in times if re.fullmatch(pattern, path))
        report(f"Of those, {name}", f"{worst:.0f} ms")


def cold(shop: Shop) -> None:
    claims = shop.claims("all", len(shop.keys))
    shop.bring_into_page_cache()
    with Keysat(shop.folder) as keysat:
        report("Start to ready", f"{keysat.seconds_to_ready * 1000:.0f} ms")
        time.sleep(2)
        own, code = keysat.megabytes("RssAnon"), keysat.megabytes("RssFile")
        report(
            "Idle memory", f"{own:.1f} MB, and {code:.1f} MB of mapped program files"
        )
        load = keysat.validate(claims, 4 * SECONDS)
        peak = keysat.megabytes("VmHWM")
        report("Validations over all, cold", f"{speed(load)}, peak {peak:.0f} MB")
        check_answers(keysat, shop)


def lines(shop: Shop, name: str, bodies: list[str]) -> Path:
    (shop.folder / name).write_text("\n".join(bodies) + "\n")
    return shop.folder / name


def disturbances(keysat: Keysat, shop: Shop) -> dict[str, Callable[[], object]]:
    swapped = zip(shop.keys[:FEW], shop.keys[1:], strict=False)
    forged = [json.dumps({"key": a[:-103] + b[-103:]}) for (a, _), (b, _) in swapped]
    guesses = [f"csrf=a&name=user{n}&password=a+wrong+guess" for n in range(FEW)]
    rows = [
        "key,email",
        *(f"OLD-KEY-{n:08},old{n}@example.com" for n in range(100_000)),
    ]
    sheet = lines(shop, "customers.csv", rows)

    def forge() -> None:
        load = keysat.start_load(
            "/v1/validate", lines(shop, "forged", forged), SECONDS
        )()
        check(keysat.verdicts()["bad_signature"] >= load.requests, "a forgery passed")

    def guess() -> None:
        bodies, cookie = lines(shop, "guesses", guesses), "Cookie: keysat_form=a"
        load = keysat.start_load("/admin/sign-in", bodies, SECONDS, cookie)()
        check(load.refused == load.requests, "a guess passed")

    def download(path: str) -> None:
        with keysat.open(path) as answer:
            while answer.read(1 << 16):
                pass

    return {
        "forged keys": forge,
        "sign-in guesses": guess,
        "an export": lambda: download("/v1/admin/licenses/export"),
        "a backup": lambda: download("/v1/admin/backup"),
        "an import of 100,000": lambda: keysat.command(
            "import", "csv", sheet, "--product=app"
        ),
    }


def disturbed(shop: Shop) -> None:
    """In stretches, for as long as each lasts. Long work gives way, and needs the pauses."""
    claims = shop.claims("few", FEW)
    with Keysat(shop.folder) as keysat, ThreadPoolExecutor() as pool:
        for name, disturb in disturbances(keysat, shop).items():
            started, running = time.monotonic(), pool.submit(disturb)
            loads = [keysat.validate(claims, SECONDS)]
            while wait([running], timeout=SECONDS / 2).not_done:
                loads.append(keysat.validate(claims, SECONDS))
            running.result()
            worst = max(load.p99_ms for load in loads)
            took = time.monotonic() - started
            report(
                f"Validations during {name}",
                f"worst p99 {worst:.2f} ms, in {took:.0f} s",
            )


def writes(shop: Shop) -> None:
    newcomers = shop.claims("newcomers", len(shop.keys) // 4, machine="-second")
    wish = lines(shop, "wish", [json.dumps({"product_slug": "app"})])
    shop.bring_into_page_cache()
    with Keysat(shop.folder) as keysat:
        before = keysat.total("machines")
        load = keysat.validate(newcomers, SECONDS)
        check(keysat.total("machines") >= before + load.requests, "seats are missing")
        report("First activations", speed(load))

        before, bearer = keysat.total("licenses"), f"Authorization: Bearer {MASTER_KEY}"
        load = keysat.start_load("/v1/admin/licenses", wish, SECONDS, bearer)()
        check(
            keysat.total("licenses") >= before + load.requests, "licenses are missing"
        )
        report("Issues", speed(load))

        key, id = shop.keys[0]
        claim = {"key": key, "fingerprint": id}
        check(keysat.call("/v1/validate", claim)["ok"], "a good key was refused")
        keysat.call(f"/v1/admin/licenses/{id}/revoke", {"reason": "Bench"})
        check(not keysat.call("/v1/validate", claim)["ok"], "a revocation came late")


def main() -> None:
    signal.signal(signal.SIGALRM, lambda *_: check(False, "the time is up"))
    signal.alarm(TIME_LIMIT)
    os.sched_setaffinity(0, CORES[-1:])
    # Not in /tmp, which may be memory.
    with tempfile.TemporaryDirectory(prefix="bench-", dir=BUILD) as folder:
        downloads.measure(Path(folder, "downloads"))
        imports.measure(Path(folder, "imports"))
        shop = Shop(Path(folder))
        shop.grow_to(FEW)
        repeats(shop)
        offsite.validations(shop)
        for size in (MANY // 10, MANY):
            shop.grow_to(size)
            admin_pages(shop)
        cold(shop)
        disturbed(shop)
        writes(shop)
        offsite.large_shop(shop)


if __name__ == "__main__":
    main()
