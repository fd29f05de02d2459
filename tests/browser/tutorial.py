"""Follows the tutorial. Arguments: the built keysat, and the built stand-in for BTCPay.

Its commands run as written, in an empty folder and on free ports. Only `cargo run` and the
installing of the SDK are replaced, by what `make test` has built. With SCREENSHOTS set to
docs/images, it takes the tutorial's pictures.
"""

import os
import re
import shutil
import signal
import socket
import subprocess
import sys
import tempfile
from contextlib import ExitStack
from pathlib import Path

from playwright.sync_api import Page, expect
from rig import fill, open_page, press

CARGO = """#!/bin/sh
case "$*" in
  "run --locked --release") exec target/release/keysat ;;
  "run --locked --package btcpay-standin -- "*) exec "{standin}" "$6" ;;
  *) exit 1 ;;
esac
"""


def free_port() -> int:
    with socket.socket() as listener:
        listener.bind(("127.0.0.1", 0))
        return listener.getsockname()[1]


class Tutorial:
    def __init__(self, keysat: str, standin: str, stack: ExitStack) -> None:
        self.stack = stack
        self.folder = Path(stack.enter_context(tempfile.TemporaryDirectory()))
        port, btcpay_port = str(free_port()), str(free_port())
        self.url = f"http://127.0.0.1:{port}"
        text = Path("docs/start/tutorial.md").read_text()
        self.text = re.sub(
            r":(8080|14142)\b",
            lambda found: f":{port if found[1] == '8080' else btcpay_port}",
            text,
        )
        self.blocks = re.findall(
            r"^```(\w+)\n(.*?)^```", self.text, re.DOTALL | re.MULTILINE
        )
        self.forms = re.findall(
            r"^\| Field .*?\n\n", self.text, re.DOTALL | re.MULTILINE
        )
        self.buttons = re.findall(r"\*\*(.+?)\*\*", self.text)
        self.environment = {
            "PATH": f"{self.folder}:{os.environ['PATH']}",
            "NO_PROXY": "127.0.0.1",
            "KEYSAT_BIND": f"127.0.0.1:{port}",
            "BTCPAY_PORT": btcpay_port,
        }
        shutil.copy("Makefile", self.folder)
        (self.folder / "target/release").mkdir(parents=True)
        (self.folder / "target/release/keysat").symlink_to(keysat)
        (self.folder / "cargo").write_text(CARGO.format(standin=standin))
        (self.folder / "cargo").chmod(0o755)

    def block(self, language: str) -> str:
        found, text = self.blocks.pop(0)
        assert found == language, text
        return text

    def open_terminal(self) -> subprocess.Popen[str]:
        return subprocess.Popen(
            ["bash", "-ec", self.block("sh")],
            cwd=self.folder,
            env=self.environment,
            stdout=subprocess.PIPE,
            text=True,
            start_new_session=True,
        )

    def start(self, greeting: str) -> None:
        terminal = self.open_terminal()
        self.stack.callback(terminal.communicate)
        self.stack.callback(os.killpg, terminal.pid, signal.SIGINT)
        assert any(greeting in line for line in terminal.stdout), greeting

    def run(self) -> str:
        terminal = self.open_terminal()
        printed = terminal.communicate()[0]
        assert terminal.returncode == 0, printed
        return printed

    def install_sdk(self) -> None:
        wanted = re.search(r"pip install --quiet '(.+)'", self.block("sh"))[1]
        assert wanted in Path("tests/python/requirements.txt").read_text().split()
        (self.folder / "target/tutorial").symlink_to(sys.prefix)

    def press(self, page: Page, count: int = 1) -> None:
        """Presses the next buttons that the text names in bold."""
        for _ in range(count):
            press(page, self.buttons.pop(0))

    def fill_in(self, page: Page) -> None:
        fill(
            page,
            **dict(
                re.findall(r"^\| (\w+) \| `(.+?)`", self.forms.pop(0), re.MULTILINE)
            ),
        )

    def picture(self, page: Page, name: str, shows: str) -> None:
        expect(page.get_by_text(shows).first).to_be_visible()
        assert f"(../images/tutorial-{name}.png)" in self.text
        if folder := os.environ.get("SCREENSHOTS"):
            page.screenshot(path=f"{folder}/tutorial-{name}.png")


def set_up_shop(tutorial: Tutorial, page: Page) -> None:
    page.goto(f"{tutorial.url}/admin/")
    fill(page, Password=re.search(r"echo '(.+)'", tutorial.text)[1])
    press(page, "Sign in")
    tutorial.picture(page, "overview", "Get started")
    tutorial.press(page, 2)
    with page.expect_popup() as consent:
        tutorial.press(page)
    tutorial.press(consent.value)
    expect(consent.value.get_by_text("BTCPay is connected")).to_be_visible()
    consent.value.close()
    tutorial.press(page)
    tutorial.picture(page, "connected", "Regtest")
    for buttons in (2, 3):
        tutorial.press(page, buttons)
        tutorial.fill_in(page)
    tutorial.press(page)
    tutorial.picture(page, "product", "Tier created.")


def buy(tutorial: Tutorial, page: Page) -> None:
    page.goto(f"{tutorial.url}/buy/pixel-paint")
    tutorial.picture(page, "buy", "50,000 sats")
    tutorial.press(page, 2)
    page.wait_for_url("**/i/*")
    tutorial.press(page)
    tutorial.picture(page, "key", "Your license is ready")
    with page.expect_download() as download:
        tutorial.press(page)
    download.value.save_as(tutorial.folder / "license.txt")


def main(keysat: str, standin: str) -> None:
    with ExitStack() as stack, open_page() as page:
        tutorial = Tutorial(keysat, standin, stack)
        page.set_viewport_size({"width": 1100, "height": 760})
        tutorial.start("A stand-in for BTCPay")
        tutorial.start(re.search(r"prints `(.+?)`", tutorial.text)[1])
        tutorial.run()
        set_up_shop(tutorial, page)
        buy(tutorial, page)
        tutorial.install_sdk()
        (tutorial.folder / "app.py").write_text(tutorial.block("python"))
        assert tutorial.run() == tutorial.block("text")

        page.goto(f"{tutorial.url}/admin/")
        tutorial.press(page)
        page.get_by_role("table").get_by_role("link").click()
        tutorial.picture(page, "license", "2 of 2")
        tutorial.press(page, 2)
        expect(page.get_by_text("License revoked.")).to_be_visible()
        assert tutorial.run() == tutorial.block("text")
        assert not (tutorial.blocks or tutorial.forms or tutorial.buttons)


if __name__ == "__main__":
    main(*sys.argv[1:])
