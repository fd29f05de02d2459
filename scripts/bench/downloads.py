"""A release's file, beside nginx serving the same one."""

import json
import os
import socket
import statistics
import subprocess
import time
import urllib.parse
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from pathlib import Path

from rig import CORES, MASTER_KEY, Keysat, check, report
from shop import FEW, Shop

SIZE = 1 << 30
ROUNDS = 7
# As Debian configures it, with one worker.
NGINX = """daemon off; master_process off; pid nginx.pid; events {{}}
http {{ sendfile on; tcp_nopush on; access_log off; default_type application/octet-stream;
        client_body_temp_path .; proxy_temp_path .; fastcgi_temp_path .; uwsgi_temp_path .;
        scgi_temp_path .; server {{ listen 127.0.0.1:{port}; root releases; }} }}"""


def publish(keysat: Keysat) -> None:
    file, block = keysat.folder / "app.bin", os.urandom(1 << 20)
    with file.open("wb") as out:
        out.writelines([block] * (SIZE >> 20))
    started = time.monotonic()
    wish = ["--url", keysat.url, "--product=app", "--version=1.0.0", file]
    keysat.command("release", "publish", *wish, given=MASTER_KEY)
    report("Publishing 1 GiB", f"{time.monotonic() - started:.0f} s")
    file.unlink()


def links(keysat: Keysat, shop: Shop) -> Iterator[str]:
    """Each for another license, since one may download only so much."""
    for key, _ in shop.keys:
        yield json.load(keysat.open("/v1/products/app/releases/latest", key=key))[
            "files"
        ][0]["url"]


def rate(url: str) -> float:
    """Bytes a second, read as cheaply as a client can."""
    parts, buffer = urllib.parse.urlsplit(url), bytearray(1 << 20)
    request = f"GET {parts.path}?{parts.query} HTTP/1.1\r\nHost: x\r\nConnection: close\r\n\r\n"
    with socket.create_connection((parts.hostname, parts.port)) as line:
        started, total = time.monotonic(), 0
        line.sendall(request.encode())
        while count := line.recv_into(buffer):
            total += count
    check(SIZE < total < SIZE + 1000, f"{total} bytes came")
    return SIZE / (time.monotonic() - started)


@contextmanager
def nginx(folder: Path) -> Iterator[str]:
    with socket.create_server(("127.0.0.1", 0)) as free:
        port = free.getsockname()[1]
    (folder / "nginx.conf").write_text(NGINX.format(port=port))
    options = ["-p", folder, "-c", "nginx.conf", "-e", "stderr"]
    with subprocess.Popen(
        ["taskset", "-c", str(CORES[0]), "nginx", *options]
    ) as server:
        time.sleep(1)
        try:
            yield f"http://127.0.0.1:{port}/{next((folder / 'releases').iterdir()).name}"
        finally:
            server.terminate()


def measure(folder: Path) -> None:
    folder.mkdir()
    shop = Shop(folder)
    shop.grow_to(FEW)
    claims = shop.claims("few", FEW)
    with Keysat(folder) as keysat:
        publish(keysat)
    with (
        Keysat(folder) as keysat,
        nginx(folder) as theirs,
        ThreadPoolExecutor() as pool,
    ):
        keysat.validate(claims, 2)
        before, urls = keysat.megabytes("VmRSS"), links(keysat, shop)
        rounds = [(rate(theirs), rate(next(urls))) for _ in range(ROUNDS)]
        other, own = map(statistics.median, zip(*rounds, strict=True))
        report(
            "A download of 1 GiB",
            f"{own / 1e6:,.0f} MB/s, {own / other:.0%} of nginx's {other / 1e6:,.0f}",
        )
        load, meanwhile = pool.submit(keysat.validate, claims, 10), []
        while not load.done():
            meanwhile.append(rate(next(urls)))
        speed = statistics.median(meanwhile) / 1e6
        report(
            "Validations during downloads",
            f"p99 {load.result().p99_ms:.2f} ms, beside {speed:,.0f} MB/s",
        )
        report(
            "Extra memory for downloads",
            f"{keysat.megabytes('VmHWM') - before:.1f} MB at the peak",
        )
