"""An operator's first day, in Chromium. Arguments: the server's URL, the owner's password."""

import re
import sys
import tempfile

from keysat_licensing_client import Client
from playwright.sync_api import Page, expect
from purchase import EMAIL, pay_and_return
from rig import WIDTH, fill, inspect, open_page, press

PICTURES = "examples/demo/pictures"


def connect_btcpay(page: Page) -> None:
    press(page, "Connect")
    press(page, "Connect BTCPay")
    inspect(page, "Connect BTCPay")
    with page.expect_popup() as consent:
        press(page, "Approve in BTCPay")
    press(consent.value, "Authorize")
    inspect(consent.value, "BTCPay is connected")
    consent.value.close()
    press(page, "See the result")
    expect(page.get_by_text("Regtest")).to_be_visible()
    inspect(page, "Keysat")


def make_product(page: Page) -> None:
    press(page, "Products")
    press(page, "New product")
    inspect(page, "New product")
    fill(
        page,
        Name="Pixel Paint",
        Slug="pixel-paint",
        Price="50,000",
        Entitlements="export Export",
    )
    press(page, "Create product")
    for name, price in [("Personal", ""), ("Studio", "180,000")]:
        press(page, "Add tier")
        inspect(page, "New tier")
        press(page, "A subscription")
        fill(page, Name=name, Slug=name, Price=price, Seats="3")
        page.get_by_label("Renews every").fill("1 year")
        page.get_by_label("Free at first").fill("" if price else "14 days")
        page.get_by_label("export").check()
        page.get_by_label("Largest quantity").fill("10")
        press(page, "Read it back")
        expect(page.get_by_text("to use Pixel Paint")).to_be_visible()
        inspect(page, "New tier")
        press(page, "Create tier")
    inspect(page, "Pixel Paint")
    press(page, "Issue license")
    inspect(page, "Issue a license")
    press(page, "Cancel")
    press(page, "Studio")
    inspect(page, "Studio")


def dress_the_shop(page: Page) -> None:
    press(page, "Products")
    press(page, "Pixel Paint")
    press(page, "Pictures")
    for role, name in [("icon", "paint-icon"), ("screenshot", "paint-editor")]:
        page.get_by_label("As", exact=True).select_option(role)
        page.get_by_label("File").set_input_files(f"{PICTURES}/{name}.png")
        press(page, "Upload")
        expect(page.get_by_role("img", name=role)).to_be_visible()
    inspect(page, "Pictures of")
    press(page, "Providers")
    page.get_by_role("table").get_by_role("link").first.click()
    fill(page, Terms="https://example.com/terms", **{"Tax rate": "7.5"})
    press(page, "Save profile")
    press(page, "Logo")
    page.get_by_label("File").set_input_files(f"{PICTURES}/logo.png")
    press(page, "Upload")
    expect(page.get_by_text("Logo saved.")).to_be_visible()
    inspect(page, "Logo of")


def publish_release(page: Page) -> None:
    press(page, "Releases")
    press(page, "New release")
    inspect(page, "New release")
    fill(
        page, Version="1.4.0", Notes="## New\n\n- **Layers**, at last\n- Export to PDF"
    )
    page.get_by_label("Product").select_option("pixel-paint")
    press(page, "Create draft")
    # Slow enough for the bar to be seen.
    network = page.context.new_cdp_session(page)
    line = {
        "offline": False,
        "latency": 0,
        "downloadThroughput": -1,
        "uploadThroughput": 4e6,
    }
    network.send("Network.enable")
    network.send("Network.emulateNetworkConditions", line)
    for name in [
        "Pixel Paint Setup 1.4.0.exe",
        "PixelPaint-1.4.0.AppImage",
        "wrong.zip",
    ]:
        file = {
            "name": name,
            "mimeType": "text/plain",
            "buffer": name.encode() * 400_000,
        }
        page.get_by_label("File", exact=True).set_input_files(file)
        press(page, "Upload")
        expect(page.get_by_role("progressbar")).to_be_visible()
        expect(page.get_by_role("cell", name=name)).to_be_visible()
    network.detach()
    page.get_by_role("row", name="wrong.zip").get_by_role("button").click()
    expect(page.get_by_text("File removed.")).to_be_visible()
    inspect(page, "pixel-paint 1.4.0")
    press(page, "Publish")
    press(page, "Publish release")
    fill(page, Date="2029-12-24")
    press(page, "Save release")
    expect(page.get_by_text("24 Dec 2029, 00:00")).to_be_visible()
    press(page, "Releases")
    inspect(page, "Releases")
    press(page, "Products")
    press(page, "Pixel Paint")
    press(page, "Updaters’ keys")
    fill(
        page,
        **{"Sparkle or WinSparkle": "O2onvM62pC1io6jQKm8Nc2UyFXcd4kOmOsBIoYtZ2ik="},
    )
    inspect(page, "Updaters’ public keys")
    press(page, "Save keys")
    expect(page.get_by_text("Keys saved.")).to_be_visible()


def buy(page: Page, url: str) -> str:
    page.goto(url)
    inspect(page, "Buy from")
    page.goto(f"{url}/buy/pixel-paint?policy=studio")
    page.get_by_label("E-mail").fill(EMAIL)
    page.get_by_text("I need an invoice").click()
    fill(page, Company="Example Ltd", Address="1 Example Street\nExampleton")
    inspect(page, "Pixel Paint")
    press(page, "Continue")
    inspect(page, "ready to pay")
    page.set_viewport_size({"width": WIDTH, "height": 800})
    pay_and_return(page)
    with page.expect_download() as download:
        page.get_by_role("link", name="Download Pixel").first.click()
    assert download.value.suggested_filename == "PixelPaint-1.4.0.AppImage"
    page.get_by_text("What is new").click()
    inspect(page, "Your license is ready")
    key = page.locator("#license-key").inner_text()
    for link, heading in [
        ("View invoice", "Invoice for"),
        ("Open Test invoice", "Test invoice"),
        ("All documents of this order", "Invoice for"),
        ("Back to your order", "Your license is ready"),
        ("View receipt", "Receipt"),
        ("Lost your key?", "Find your license key"),
    ]:
        press(page, link)
        inspect(page, heading)
    return key


def pay_for_a_trial(page: Page, url: str) -> None:
    wish = {"product": "pixel-paint", "fingerprint": "laptop"}
    key = page.request.post(f"{url}/v1/trial", data=wish).json()["license_key"]
    page.goto(f"{url}/license")
    page.get_by_label("License key").fill(key)
    press(page, "Open my license")
    page.get_by_label("Your e-mail address").fill("trial@example.com")
    page.keyboard.press("Enter")
    expect(page.get_by_text("1 in use")).to_be_visible()
    inspect(page, "Your Pixel Paint license")
    page.set_viewport_size({"width": WIDTH, "height": 800})
    press(page, "Renew")
    pay_and_return(page)
    assert page.locator("#license-key").inner_text() != key


def edit_in_two_tabs(page: Page) -> None:
    # A context of its own, since Chromium logs the 409 as an error.
    signed_in = page.context.storage_state()
    late = page.context.browser.new_context(storage_state=signed_in).new_page()
    late.goto(page.url)
    fill(page, Expires="2033-03-01", Note="Called on Monday.\nWants an invoice.")
    press(page, "Save license")
    expect(page.get_by_text("License saved.")).to_be_visible()
    fill(late, Expires="2034-01-01")
    press(late, "Save license")
    expect(late.get_by_text("It is now “2033-03-01 23:59:59 UTC”")).to_be_visible()
    inspect(late, EMAIL)
    press(late, "Save license")
    expect(late.get_by_label("Expires")).to_have_value("2034-01-01")
    expect(late.get_by_text("License saved.")).to_be_visible()
    expect(late.get_by_label("Note")).to_have_value(re.compile("Wants an invoice"))


def support_buyer(page: Page, client: Client, key: str) -> None:
    assert client.activate(key, "laptop", hostname="Studio laptop", platform="Linux").ok
    press(page, "Licenses")
    inspect(page, "Licenses")
    for query, heading in [("nobody", "Find a customer"), (key.lower(), EMAIL)]:
        page.get_by_role("searchbox").fill(query)
        page.keyboard.press("Enter")
        inspect(page, heading)
    press(page, "Test invoice")
    inspect(page, "Test invoice")
    page.go_back()
    press(page, "pixel-paint, studio")
    inspect(page, EMAIL)
    edit_in_two_tabs(page)
    press(page, "Free seat")
    inspect(page, "Free seat?")
    press(page, "Free seat")
    expect(page.get_by_text("Seat freed.")).to_be_visible()
    assert client.heartbeat(key, "laptop").reason == "not_activated"
    press(page, "Revoke")
    press(page, "Revoke license")
    expect(page.get_by_text("License revoked.")).to_be_visible()
    assert client.validate(key).reason == "revoked"


def mint_and_revoke_key(page: Page, url: str) -> None:
    press(page, "API keys")
    press(page, "New key")
    inspect(page, "New API key")
    fill(page, Label="Setup agent")
    press(page, "Create key")
    expect(page.locator("pre")).to_contain_text("ks_")
    inspect(page, "Key created")
    bearer = {"Authorization": f"Bearer {page.locator('pre').inner_text()}"}
    refusal = page.request.post(f"{url}/v1/admin/discount-codes", headers=bearer)
    page.goto(refusal.json()["grant_url"])
    inspect(page, "Grant a scope?")
    press(page, "Grant this scope")
    expect(page.get_by_label("codes:write")).to_be_checked()
    inspect(page, "Setup agent")
    press(page, "Revoke")
    press(page, "Revoke key")
    inspect(page, "API keys")


def add_admin_and_endpoint(page: Page, url: str) -> None:
    press(page, "Admins")
    fill(page, Name="helper", Password="another long password")
    press(page, "Add admin")
    inspect(page, "helper")
    press(page, "Webhooks")
    fill(page, URL=f"{url}/healthz")
    press(page, "Add endpoint")
    press(page, "Open endpoint")
    inspect(page, "Webhook endpoint")


def tour_selling(page: Page) -> None:
    press(page, "Discount codes")
    press(page, "New code")
    inspect(page, "New discount code")
    fill(page, Code="launch20", Amount="20")
    press(page, "Create code")
    inspect(page, "LAUNCH20")
    for name in ["Discount codes", "Subscriptions", "Invoices"]:
        press(page, name)
        inspect(page, name)
    for link, heading in [
        ("Currency, time zone and mail to you", "Your preferences"),
        ("SMTP server and sent mail", "Mail"),
        ("Rotate or import it", "Signing key"),
        ("Pin a rate", "Exchange rates"),
        ("Caps, if there are any", "server’s license"),
        ("Off unless you turn it on", "Community analytics"),
    ]:
        press(page, "Settings")
        press(page, link)
        inspect(page, heading)


def import_customers(page: Page) -> None:
    press(page, "Licenses")
    press(page, "Import")
    inspect(page, "Import licenses")
    rows = (
        b"Token;E-mail;Expires;Item;Plan;Refunded\n"
        b"OLD-SHOP-0001;old@example.com;03/04/2031;Paint 1;Large;no\n"
        b"OLD-SHOP-0002;gone@example.com;03/04/2031;Paint 1;Large;yes\n"
    )
    file = {"name": "old.csv", "mimeType": "text/csv", "buffer": rows}
    page.get_by_label("CSV file").set_input_files(file)
    press(page, "Preview")
    for label, choice, answer in [
        ("Column “Token”", "The key", "the day or the month first?"),
        ("Dates", "31/01/2030", "There is no product 'Paint 1'"),
        ("Product of “Paint 1”", "Pixel Paint", "has no tier 'Large'"),
        ("Tier of “Large”", "Studio", "The column 'Refunded' could end"),
        ("Column “Refunded”", "Yes if it was refunded in full", "3 Apr 2031"),
    ]:
        page.get_by_label(label).select_option(label=choice)
        press(page, "Preview again")
        expect(page.get_by_text(answer).first).to_be_visible()
        inspect(page, "Import")
    press(page, "Import")
    expect(page.get_by_text("Imported: 2.")).to_be_visible()
    press(page, "Undo")
    press(page, "Undo this import")
    expect(page.get_by_text("Undone: 2 removed")).to_be_visible()
    inspect(page, "Import licenses")


def copy_off_site(page: Page, folder: str) -> None:
    press(page, "Settings")
    press(page, "Set up")
    page.get_by_label("Address").fill(f"file://{folder}")
    press(page, "Save destination")
    expect(page.get_by_text("AGE-SECRET-KEY-1")).to_be_visible()
    inspect(page, "Your recovery key")
    page.emulate_media(media="print")
    expect(page.get_by_role("navigation")).to_be_hidden()
    page.emulate_media(media="screen")
    press(page, "I have printed it")
    inspect(page, "Off-site copy")
    press(page, "Stop copying")
    press(page, "Stop copying")
    expect(page.get_by_text("Stopped.")).to_be_visible()


def main(url: str, password: str) -> None:
    with open_page() as page:
        page.goto(f"{url}/admin/")
        inspect(page, "Sign in")
        fill(page, Password=password)
        press(page, "Sign in")
        connect_btcpay(page)
        make_product(page)
        dress_the_shop(page)
        publish_release(page)
        support_buyer(page, Client(url), buy(page.context.browser.new_page(), url))
        mint_and_revoke_key(page, url)
        press(page, "Review queue")
        press(page, "Acknowledge")
        expect(page.get_by_text("Acknowledged.")).to_be_visible()
        inspect(page, "Review queue")
        areas = [
            "Overview",
            "Products",
            "Providers",
            "Webhooks",
            "Incoming events",
            "Admins",
        ]
        for name in [*areas, "Audit log", "Settings", "Orders"]:
            press(page, name)
            inspect(page, name)
        page.set_viewport_size({"width": WIDTH, "height": 800})
        press(page, "Menu")
        press(page, "Orders")
        page.get_by_role("table").get_by_role("link").first.click()
        inspect(page, "Order ")
        pay_for_a_trial(page.context.browser.new_page(), url)
        add_admin_and_endpoint(page, url)
        tour_selling(page)
        import_customers(page)
        with tempfile.TemporaryDirectory() as folder:
            copy_off_site(page, folder)


if __name__ == "__main__":
    main(*sys.argv[1:])
