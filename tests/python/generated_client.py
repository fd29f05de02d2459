"""Uses a client generated from our document. Arguments: its folder, the server's URL, a key."""

import sys

sys.path.insert(0, sys.argv[1])
from generated import AuthenticatedClient
from generated.api.licenses import issue_license, list_licenses
from generated.api.products import create_product
from generated.api.public import validate
from generated.models import Claim, NewLicense, NewProduct

client = AuthenticatedClient(sys.argv[2], token=sys.argv[3])
product = create_product.sync(
    client=client, body=NewProduct(slug="tool", name="Tool", price_value=5)
)
issued = issue_license.sync(client=client, body=NewLicense(product_slug=product.slug))
assert validate.sync(client=client, body=Claim(key=issued.license_key)).ok
assert list_licenses.sync(client=client, limit=1).licenses[0].id == issued.id
