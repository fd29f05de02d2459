"""A store that cannot sell, and a refund, as the seller and the buyer see them."""

import sys

from playwright.sync_api import Route, expect
from rig import fill, inspect, open_page, press


def as_if_on_the_lan(route: Route) -> None:
    headers = route.request.all_headers() | {"origin": "http://192.168.1.9:8080"}
    route.fulfill(response=route.fetch(headers=headers))


def main(shop, password, order_link, *seller_pages):
    with open_page() as page:
        page.goto(order_link)
        expect(page.get_by_text("give a Lightning address")).to_be_visible()
        inspect(page, "This order is refunded")

        page.goto(f"{shop}/admin/")
        fill(page, Password=password)
        press(page, "Sign in")
        expect(page.get_by_text("Cannot sell")).to_be_visible()
        inspect(page, "Overview")
        for path in seller_pages:
            page.goto(shop + path)
            inspect(page, page.get_by_role("heading", level=1).inner_text())
        page.route("**/connect", as_if_on_the_lan)
        press(page, "Reconnect")
        expect(page.get_by_role("alert")).to_contain_text("Send anyway")
        inspect(page, "Connect BTCPay")


main(*sys.argv[1:])
