"""An app that stays licensed while its seller's server is away.

    pip install "pyjwt[crypto]"
    python leased_app.py URL JWKS_FILE LEASE_FILE KEY FINGERPRINT

Only two things stop it: a refusal that the seller signed, and the end of its lease.
"""

import hashlib
import http.client
import json
import secrets
import sys
import time
import urllib.request
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import jwt

PRODUCT = "pixel-paint"


def sha256(text: str) -> str:
    return hashlib.sha256(text.encode()).hexdigest()


@dataclass
class Licensing:
    url: str
    # Build these into the app. Keys fetched at run time prove nothing.
    keys: jwt.PyJWKSet
    lease_file: Path
    license_key: str
    fingerprint: str
    timeout: float = 5

    def read(self, token: str) -> dict[str, Any] | None:
        """Its claims, if the seller signed it for this product and this machine."""
        try:
            key = self.keys[jwt.get_unverified_header(token)["kid"]]
            # The end is checked by the caller, and a slow clock here must lock nobody out.
            untimed = {"verify_exp": False, "verify_iat": False}
            claims = jwt.decode(token, key, algorithms=["EdDSA"], options=untimed)
        except (jwt.PyJWTError, KeyError):
            return None
        ours = (PRODUCT, sha256(self.fingerprint))
        theirs = (claims["product_slug"], claims["fingerprint_sha256"])
        return claims if theirs == ours else None

    def refresh(self) -> None:
        """Stores the seller's verdict, good or bad. Anything else changes nothing."""
        nonce = secrets.token_hex(16)
        question = {
            "key": self.license_key,
            "product_slug": PRODUCT,
            "fingerprint": self.fingerprint,
            "nonce": nonce,
        }
        try:
            body = json.dumps(question).encode()
            with urllib.request.urlopen(
                f"{self.url}/v1/lease", body, self.timeout
            ) as answer:
                token = json.load(answer)["lease"]
        except (OSError, http.client.HTTPException, ValueError, KeyError, TypeError):
            return
        claims = self.read(token)
        asked = (nonce, sha256(self.license_key))
        if claims and (claims["nonce"], claims["key_sha256"]) == asked:
            draft = self.lease_file.with_suffix(".new")
            draft.write_text(token)
            draft.replace(self.lease_file)

    def entitlements(self, now: float) -> list[str] | None:
        """`None` if the app is not licensed."""
        claims = self.lease_file.exists() and self.read(
            self.lease_file.read_text().strip()
        )
        return (
            claims["entitlements"]
            if claims and claims["ok"] and now < claims["exp"]
            else None
        )


if __name__ == "__main__":
    url, jwks_file, lease_file, license_key, fingerprint = sys.argv[1:]
    keys = jwt.PyJWKSet.from_json(Path(jwks_file).read_text())
    licensing = Licensing(url, keys, Path(lease_file), license_key, fingerprint)
    licensing.refresh()
    unlocked = licensing.entitlements(time.time())
    print("Not licensed" if unlocked is None else f"Licensed, with {unlocked}")
