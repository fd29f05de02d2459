"""A server on one core, and the load on another."""

import json
import os
import re
import subprocess
import time
import urllib.parse
import urllib.request
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Self

BUILD = Path(os.environ.get("CARGO_TARGET_DIR", "target")).resolve() / "release"
MASTER_KEY = "the-master-key-of-a-throwaway-server"
PASSWORD = "a throwaway password"
CORES = sorted(os.sched_getaffinity(0))


def check(holds: object, problem: str) -> None:
    if not holds:
        raise SystemExit(f"Wrong result: {problem}")


def environment(folder: Path) -> dict[str, str]:
    return {
        "KEYSAT_BIND": "127.0.0.1:0",
        "KEYSAT_DB_PATH": str(folder / "keysat.db"),
        "KEYSAT_ADMIN_API_KEY": MASTER_KEY,
        "KEYSAT_TRUSTED_PROXIES": "127.0.0.1",
    }


@dataclass
class Load:
    requests: int
    seconds: float
    p99_ms: float
    refused: int
    lost: int

    @property
    def rate(self) -> float:
        return self.requests / self.seconds


def report(measure: str, figure: str) -> None:
    print(f"{measure:<44} {figure}", flush=True)


def speed(load: Load) -> str:
    return f"{load.rate:,.0f}/s, p99 {load.p99_ms:.2f} ms"


class Server:
    """Any program that starts by printing its URL."""

    def __init__(self, program: Path, folder: Path) -> None:
        self.folder = folder
        self.program = program
        self.environment = environment(folder)
        with (folder / "log").open("w") as log:
            self.process = subprocess.Popen(
                ["taskset", "-c", str(CORES[0]), program],
                env=self.environment,
                stdout=subprocess.PIPE,
                stderr=log,
                text=True,
            )
        greeting = re.search(r"http://\S+", self.process.stdout.readline())
        check(greeting, f"it did not start: {(folder / 'log').read_text()}")
        self.url = greeting[0]

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.process.terminate()
        self.bytes_written = 512 * os.wait4(self.process.pid, 0)[2].ru_oublock

    def megabytes(self, field: str) -> float:
        status = Path(f"/proc/{self.process.pid}/status").read_text()
        return int(re.search(rf"{field}:\s+(\d+)", status)[1]) * 1024 / 1e6

    def start_load(
        self, path: str, bodies: Path, seconds: int, header: str = "Accept: */*"
    ) -> Callable[[], Load]:
        script = Path(__file__).with_name("load.lua")
        wrk = ["wrk", "-t1", "-c32", f"-d{seconds}", "--timeout=30", "-H", header]
        command = [*wrk, "-s", script, self.url + path, "--", bodies]
        running = subprocess.Popen(command, stdout=subprocess.PIPE, text=True)

        def wait() -> Load:
            load = Load(**json.loads(running.communicate()[0].splitlines()[-1]))
            check(load.requests and not load.lost, f"{path} went unanswered: {load}")
            return load

        return wait


class Keysat(Server):
    def __init__(self, folder: Path, program: Path = BUILD / "keysat") -> None:
        started = time.monotonic()
        super().__init__(program, folder)
        self.browser = urllib.request.build_opener(
            urllib.request.ProxyHandler({}), urllib.request.HTTPCookieProcessor()
        )
        self.call("/healthz")
        self.seconds_to_ready = time.monotonic() - started

    def open(self, path: str, body: bytes | None = None, key: str = MASTER_KEY) -> Any:
        headers = {"Authorization": f"Bearer {key}"}
        return self.browser.open(urllib.request.Request(self.url + path, body, headers))

    def call(self, path: str, body: object = None) -> Any:
        return json.load(self.open(path, body and json.dumps(body).encode()))

    def buy(self, email: str, address: str) -> None:
        """From an address of its own, since one buyer's orders are limited."""
        body = json.dumps({"product": "app", "buyer_email": email}).encode()
        headers = {"X-Forwarded-For": address}
        request = urllib.request.Request(self.url + "/v1/purchase", body, headers)
        check(json.load(self.browser.open(request))["license_key"], "no key")

    def total(self, things: str) -> int:
        return self.call(f"/v1/admin/{things}?limit=1")["total"]

    def command(self, *arguments: object, given: str = "") -> None:
        subprocess.run(
            ["taskset", "-c", str(CORES[0]), self.program, *map(str, arguments)],
            env=self.environment,
            input=given.encode(),
            capture_output=True,
            check=True,
        )

    def form(self, path: str, **fields: str) -> bytes:
        page = self.open(path).read().decode()
        csrf = re.search(r'name="csrf" value="([^"]+)', page)[1]
        return urllib.parse.urlencode({"csrf": csrf, **fields}).encode()

    def sign_in(self) -> None:
        form = self.form("/admin/sign-in", name="admin", password=PASSWORD)
        self.open("/admin/sign-in", form)

    def verdicts(self) -> dict[str, int]:
        metrics = self.open("/v1/admin/metrics").read().decode()
        counts = re.findall(r'validations_total\{result="(\w+)"\} (\d+)', metrics)
        return {result: int(count) for result, count in counts}

    def validate(self, claims: Path, seconds: int, path: str = "/v1/validate") -> Load:
        """Every answer must be `ok`, which the server's own count shows."""
        before = self.verdicts()
        load = self.start_load(path, claims, seconds)()
        new = {name: n - before[name] for name, n in self.verdicts().items()}
        passed = new.pop("ok")
        del new["bad_signature"]  # A flood's; one of ours would be missed in `passed`.
        check(passed >= load.requests and not any(new.values()), f"{load}, {new}")
        return load
