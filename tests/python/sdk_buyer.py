"""Buys with the published Python SDK, and checks the receipt. Argument: URL."""

import base64
import sys

import httpx
from keysat_licensing_client import Client, PublicKey, Verifier
from receipt_hash import receipt_hash


def main(url: str) -> None:
    client = Client(url)
    public_key = PublicKey.from_pem(client.fetch_pubkey_pem())
    session = client.start_purchase("app")
    key = client.wait_for_license(session.invoice_id, interval_s=0.05, timeout_s=60)
    license_id = Verifier(public_key).verify(key).payload.license_id

    receipt = httpx.get(session.poll_url).json()["receipt"]
    assert receipt["body"]["license_id"] == str(license_id)
    assert receipt["hash"] == receipt_hash(receipt["body"])
    assert receipt["receipt_id"] == "rcpt_" + receipt["hash"][:24]
    signature = base64.urlsafe_b64decode(receipt["signature"] + "==")
    public_key.underlying.verify(
        signature, f"keysat.receipt.v1\n{receipt['hash']}".encode()
    )


if __name__ == "__main__":
    main(sys.argv[1])
