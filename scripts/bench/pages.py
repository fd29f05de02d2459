"""How long the admin pages, lists and searches take."""

import statistics
import time
from urllib.parse import quote

from rig import MASTER_KEY, Keysat, check

PAGES = """
    / /products /products/{product_id} /tiers/{policy_id} /licenses /licenses/{id}
    /licenses?status=revoked /licenses?status=active&product=other /orders
    /orders?status=attention /orders?status=expired /orders/{order_ref} /subscriptions
    /codes /events /events?status=stale /providers /webhooks /keys /scopes /audit
    /customers/{id} /documents
    /audit?result=denied /review-queue /mail /settings /import
"""
DAILY = {
    "the overview": "/admin/",
    "a customer's page": "/admin/customers/.*",
    "the search": "/admin/search.*",
}
LISTS = """
    tier licenses licenses?status=active licenses?status=revoked&product_slug=app
    licenses?product_slug=other licenses?offset=10000
    licenses/search?buyer_email={buyer_email} licenses/search?invoice_id={order_ref}
    machines machines?license_id={id} machines?product_slug=app
    invoices invoices?status=settled&product_slug=app invoices?status=expired
    invoices?needs_attention=true invoices?needs_attention=false
    invoices?for_license_id={id} invoices?settled_since={month_ago}
    provider-events provider-events?order_ref={order_ref} provider-events?status=stale
    customers/{id} documents subscriptions audit audit?action=license.issue audit?action=policy.create
    audit?target_id={id} audit?actor_kind=api_key audit?result=denied
    audit?since={month_ago} audit?until=2001-01-01T00:00:00Z
"""


def milliseconds(keysat: Keysat, path: str, key: str, body: bytes | None) -> float:
    """The median of three."""
    times = []
    for _ in range(3):
        started = time.monotonic()
        answer = keysat.open(path, body, key)
        answer.read()
        times.append(1000 * (time.monotonic() - started))
        check("sign-in" not in answer.url, f"{path} wants a sign-in")
    return statistics.median(times)


def time_all(keysat: Keysat) -> list[tuple[float, str]]:
    """Slowest first. Lists are read by the master, and by a key that is limited to one product."""
    keysat.sign_in()
    found = keysat.call("/v1/admin/licenses/search?buyer_email=buyer500@example.com")
    check(found["total"] == 1, "the search did not find its buyer")
    month_ago = time.strftime("%FT%TZ", time.gmtime(time.time() - 30 * 86_400))
    names = found["licenses"][0] | {"month_ago": quote(month_ago)}
    wish = {"label": "Bench", "role": "read-only", "products": ["app"]}
    limited = keysat.call("/v1/admin/api-keys", wish)["token"]
    visits = [(f"/admin{page}", MASTER_KEY, None) for page in PAGES.split()]
    for query in (names["buyer_email"], names["order_ref"], "buyer", "nobody"):
        search = keysat.form("/admin/search", q=query)
        visits.append((f"/admin/search?for={quote(query)}", MASTER_KEY, search))
    visits.append(("/v1/admin/metrics", MASTER_KEY, None))
    for key in (MASTER_KEY, limited):
        visits += [(f"/v1/admin/{path}", key, None) for path in LISTS.split()]
    times = [
        (milliseconds(keysat, path.format(**names), key, body), path)
        for path, key, body in visits
    ]
    return sorted(times, reverse=True)
