"""A buyer whose three seats are all taken, in Chromium. Arguments: the shop's URL and their key."""

import sys

from keysat_licensing_client import Client
from playwright.sync_api import expect
from rig import inspect, open_page


def main(shop: str, key: str) -> None:
    app = Client(shop)
    assert app.validate(key, "app", "new laptop").reason == "machine_cap_exceeded"
    with open_page() as page:
        addresses: list[str] = []
        page.on("request", lambda request: addresses.append(request.url))

        def open_license() -> None:
            page.goto(shop)
            page.get_by_role("link", name="Your license").click()
            inspect(page, "Manage your license")
            page.get_by_label("License key").fill(f"{key[:80].lower()}\n{key[80:]}")
            page.get_by_role("button", name="Open my license").click()

        def pay() -> None:
            inspect(page, "ready to pay")
            page.get_by_role("link", name="Pay").click()
            page.get_by_role("button", name="Pay", exact=True).click()
            inspect(page, "up to date")

        open_license()
        expect(page.get_by_text("<b>Drowned</b> tablet")).to_be_visible()
        page.get_by_role("button", name="Free seat of Stolen laptop").click()
        expect(page.get_by_text("The seat is free")).to_be_visible()
        page.get_by_text("A machine without a network").click()
        inspect(page, "Your App license")
        assert app.validate(key, "app", "new laptop").ok

        page.get_by_role("button", name="Upgrade to Pro").click()
        pay()
        open_license()
        page.get_by_role("button", name="Renew").click()
        pay()
        open_license()
        page.get_by_text("Cancel the subscription").click()
        page.get_by_role("button", name="Yes, cancel").click()
        expect(page.get_by_text("Cancelled. Your license")).to_be_visible()
        assert not any("lic1" in address.lower() for address in addresses)


main(*sys.argv[1:])
