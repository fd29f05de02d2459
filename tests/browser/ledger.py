"""What a license's ledger looks like to its buyer and its seller, in Chromium."""

import sys

from playwright.sync_api import expect
from rig import fill, inspect, open_page, press


def main(shop, password, key, license_path, renewal_link, free_key):
    with open_page() as page:
        page.goto(f"{shop}/license")
        fill(page, **{"License key": key})
        press(page, "Open my license")
        page.get_by_text("A discount code").click()
        fill(page, **{"Discount code": "ten"})
        press(page, "Show my prices")
        expect(page.get_by_text("left over would be lost")).to_be_visible()
        inspect(page, "Your App license")
        press(page, "Upgrade to Lifetime")
        inspect(page, "ready to pay")
        expect(page.get_by_text("Credit", exact=True)).to_be_visible()

        page.goto(renewal_link)
        inspect(page, "Renew your App license")
        fill(page, **{"License key": free_key})
        press(page, "Renew")
        inspect(page, "up to date")

        page.goto(f"{shop}/admin/")
        fill(page, Password=password)
        press(page, "Sign in")
        page.goto(f"{shop}/admin/{license_path}")
        expect(page.get_by_text("Moved to Lifetime (undone)")).to_be_visible()
        inspect(page, "License")
        page.get_by_role("row", name="undone").first.get_by_role("link").click()
        inspect(page, "Order")


main(*sys.argv[1:])
