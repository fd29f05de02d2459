"""What the browser tests share. With SCREENSHOTS set to a folder, pages are saved there."""

import os
import re
import shutil
from collections.abc import Iterator
from contextlib import contextmanager

from axe_playwright_python.sync_playwright import Axe
from playwright.sync_api import (
    Browser,
    ConsoleMessage,
    Page,
    Playwright,
    expect,
    sync_playwright,
)

FLAGS = [
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
    "--disable-quic",
]
WIDTH = 360
AXE = Axe()


def launch(playwright: Playwright) -> Browser:
    chromium = shutil.which("chromium")
    assert chromium, "this test needs `chromium` on PATH"
    expect.set_options(timeout=60_000)
    return playwright.chromium.launch(executable_path=chromium, args=FLAGS)


@contextmanager
def open_page() -> Iterator[Page]:
    """Fails at the end if any page logged an error."""
    errors: list[str] = []

    def note(message: ConsoleMessage) -> None:
        # The stand-in for BTCPay has no icon.
        if message.type == "error" and "favicon" not in message.location["url"]:
            errors.append(message.text)

    with sync_playwright() as playwright:
        page = launch(playwright).new_context().new_page()
        page.context.on("console", note)
        yield page
    assert not errors, errors


def inspect(page: Page, heading: str) -> None:
    """Checks the page on a phone in the dark, and on a desk in the light."""
    expect(page.get_by_role("heading", level=1)).to_contain_text(heading)
    for width, scheme in [(WIDTH, "dark"), (1280, "light")]:
        page.set_viewport_size({"width": width, "height": 800})
        page.emulate_media(color_scheme=scheme)
        if folder := os.environ.get("SCREENSHOTS"):
            name = re.sub(r"\W+", "-", heading.lower())
            page.screenshot(path=f"{folder}/{name}-{width}.png", full_page=True)
        assert page.evaluate("document.documentElement.scrollWidth") <= width, heading
        found = AXE.run(page).response["violations"]
        serious = [item for item in found if item["impact"] in ("serious", "critical")]
        assert not serious, (
            f"{heading}: {[(item['id'], item['nodes'][0]) for item in serious]}"
        )


def press(page: Page, name: str) -> None:
    control = page.get_by_role("button", name=name, exact=True)
    control.or_(page.get_by_role("link", name=name, exact=True)).first.click()


def fill(page: Page, **fields: str) -> None:
    for label, text in fields.items():
        page.get_by_label(label, exact=True).fill(text)
