"""Plays Sparkle. With a file, prints a public key and what sign_update would. With a feed's URL and a
license key, reads the appcast, fetches each item and checks its signature."""

import base64
import json
import sys
import urllib.request
from pathlib import Path
from xml.etree import ElementTree

import feedparser
from cryptography.hazmat.primitives.asymmetric import ed25519

NAMESPACE = "{http://www.andymatuschak.org/xml-namespaces/sparkle}"
PRIVATE = ed25519.Ed25519PrivateKey.from_private_bytes(bytes(32))


def sign(file):
    data = Path(file).read_bytes()
    public, signature = PRIVATE.public_key().public_bytes_raw(), PRIVATE.sign(data)
    printed = f'sparkle:edSignature="{base64.b64encode(signature).decode()}" length="{len(data)}"'
    return {"key": base64.b64encode(public).decode(), "printed": printed}


def read(url, license_key):
    request = urllib.request.Request(
        url, headers={"Authorization": f"Bearer {license_key}"}
    )
    xml = urllib.request.urlopen(request).read()
    feed = feedparser.parse(xml, sanitize_html=False)
    assert not feed.bozo and feed.version == "rss20", feed
    items = []
    for entry, strict in zip(
        feed.entries, ElementTree.fromstring(xml).iter("enclosure"), strict=True
    ):
        data = urllib.request.urlopen(entry.enclosures[0].href).read()
        assert len(data) == int(entry.enclosures[0].length) and entry.published_parsed
        PRIVATE.public_key().verify(
            base64.b64decode(strict.get(f"{NAMESPACE}edSignature")), data
        )
        versions = [entry.sparkle_version, entry.sparkle_shortversionstring]
        items.append([strict.get(f"{NAMESPACE}os"), *versions, entry.description])
    return items


print(json.dumps(sign(sys.argv[1]) if len(sys.argv) == 2 else read(*sys.argv[1:])))
