"""An app that uses the published Python SDK. Arguments: URL, key, tampered key."""

import sys

from keysat_licensing_client import Client, LicensingError, PublicKey, Verifier


def main(url: str, key: str, tampered: str) -> None:
    client = Client(url)
    verifier = Verifier(PublicKey.from_pem(client.fetch_pubkey_pem()))
    assert verifier.verify(key).payload.entitlements == ["export"]
    try:
        verifier.verify(tampered)
    except LicensingError as error:
        assert error.kind == "bad_signature", error.kind
    else:
        raise AssertionError("the tampered key verified")

    assert client.validate(tampered).reason == "bad_signature"
    answer = client.validate(key, "app", "laptop")
    assert answer.ok and answer.entitlements == ["export"], answer
    assert client.activate(key, "desktop", hostname="study").active_count == 2
    assert client.activate(key, "tablet").reason == "machine_cap_exceeded"
    assert client.heartbeat(key, "laptop").machine_id == answer.machine_id
    assert client.deactivate(key, "laptop", reason="sold").active_count == 1
    assert client.list_public_policies("app").policies[0].price_sats == 50000


if __name__ == "__main__":
    main(*sys.argv[1:])
