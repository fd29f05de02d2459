"""A buyer on a phone, in Chromium. Arguments: the shop's URL, and a mode.

The mode is `scripts`, `no-scripts` or `keyboard`. The shop sells `app`, whose tier `pro` grants `export`.
"""

import re
import sys
from pathlib import Path

from keysat_licensing_client import Client, PublicKey, Verifier
from playwright.sync_api import ConsoleMessage, Locator, Page, expect, sync_playwright
from rig import WIDTH, launch

EMAIL = "ada@example.com"


def arrive(page: Page, heading: str) -> None:
    expect(page.get_by_role("heading", level=1)).to_contain_text(heading)
    width = page.evaluate("document.documentElement.scrollWidth")
    assert width <= WIDTH, f"'{heading}' scrolls sideways: {width} px"


def place_order(page: Page, shop: str) -> None:
    page.goto(shop)
    arrive(page, "Buy from")
    page.get_by_role("link", name="App", exact=True).click()
    arrive(page, "App")
    page.get_by_role("radio", name="Pro").check()
    page.get_by_label("E-mail").fill(EMAIL)
    page.get_by_role("button", name="Continue").click()
    arrive(page, "ready to pay")
    expect(page.locator("#order-link")).to_have_text(page.url)


def tab_to(page: Page, control: Locator) -> None:
    control.wait_for()
    for _ in range(40):
        page.keyboard.press("Tab")
        if control.evaluate("it => it.matches(':focus-visible')"):
            return
    raise AssertionError(f"the keyboard does not reach {control}")


def buy_by_keyboard(page: Page, shop: str) -> None:
    def enter(role: str, name: str) -> None:
        tab_to(page, page.get_by_role(role, name=re.compile(f"^{name}")))
        page.keyboard.press("Enter")

    page.goto(shop)
    enter("link", "App$")
    tab_to(page, page.get_by_role("radio", checked=True))
    pro = page.get_by_role("radio", name="Pro")
    for _ in range(page.get_by_role("radio").count()):
        page.keyboard.press("ArrowDown")
        if pro.is_checked():
            break
    tab_to(page, page.get_by_label("E-mail"))
    page.keyboard.type(f"{EMAIL}\n")
    enter("link", "Pay")
    enter("button", "Pay$")
    arrive(page, "Your license is ready")


def pay_and_return(page: Page) -> None:
    page.get_by_role("link", name="Pay").click()
    page.get_by_role("button", name="Pay", exact=True).click()
    arrive(page, "Your license is ready")


def pay_in_another_tab(page: Page) -> None:
    """The order page must notice the payment by itself."""
    checkout = page.context.new_page()
    checkout.goto(page.get_by_role("link", name="Pay").get_attribute("href"))
    checkout.get_by_role("button", name="Pay", exact=True).click()
    page.bring_to_front()
    arrive(page, "Your license is ready")


def take_key(page: Page, scripts: bool) -> str:
    key = page.locator("#license-key").inner_text()
    with page.expect_download() as download:
        page.get_by_role("link", name="Download key").click()
    assert Path(download.value.path()).read_text().strip() == key

    copy = page.get_by_role("button", name="Copy key")
    if scripts:
        copy.click()
        expect(page.get_by_role("status")).to_have_text("Copied")
        assert page.evaluate("navigator.clipboard.readText()") == key
    else:
        expect(copy).to_be_hidden()
    return key


def recover(page: Page, order_link: str) -> None:
    page.get_by_role("link", name="Lost your key?").click()
    arrive(page, "Find your license key")
    page.get_by_label("Order link").fill(order_link)
    page.get_by_label("E-mail").fill(EMAIL)
    page.get_by_role("button", name="Show my key").click()
    arrive(page, "Here is your key")


def collect_complaints(page: Page, shop: str) -> list[str]:
    """Errors on the shop's pages, and whatever their content security policy blocks."""
    complaints = []

    def on_console(line: ConsoleMessage) -> None:
        if line.type == "error" and page.url.startswith(shop):
            complaints.append(line.text)

    page.on("console", on_console)
    page.on("pageerror", lambda error: complaints.append(error.message))
    return complaints


def main(shop: str, mode: str) -> None:
    scripts = mode != "no-scripts"

    with sync_playwright() as playwright:
        browser = launch(playwright)
        page = browser.new_context(
            viewport={"width": WIDTH, "height": 700},
            java_script_enabled=scripts,
            permissions=["clipboard-read", "clipboard-write"],
        ).new_page()
        complaints = collect_complaints(page, shop)

        if mode == "keyboard":
            buy_by_keyboard(page, shop)
        else:
            place_order(page, shop)
            (pay_in_another_tab if scripts else pay_and_return)(page)
        order_link = page.url
        key = take_key(page, scripts)
        page.get_by_role("link", name="View receipt").click()
        arrive(page, "Receipt")
        recover(page, order_link)
        assert take_key(page, scripts) == key
        browser.close()

    assert not complaints, complaints
    verifier = Verifier(PublicKey.from_pem(Client(shop).fetch_pubkey_pem()))
    assert verifier.verify(key).payload.entitlements == ["export"]


if __name__ == "__main__":
    main(*sys.argv[1:])
