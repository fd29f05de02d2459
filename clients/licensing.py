"""Licenses one app from its seller's Keysat shop, in Python 3.10 or later.

    pip install cryptography

It does nothing until you call `License.open`.
You may change this file and ship it in an app under any licence, without a notice.
"""

from __future__ import annotations

import atexit
import base64
import contextlib
import hashlib
import http.client
import json
import math
import os
import platform
import re
import secrets
import socket
import subprocess
import sys
import tempfile
import threading
import time
import urllib.error
import urllib.parse
import urllib.request
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from datetime import datetime
from pathlib import Path
from typing import Any, Literal

from cryptography.exceptions import InvalidSignature
from cryptography.hazmat.primitives.asymmetric.ed25519 import Ed25519PublicKey

SHOP_URL = "__SHOP_URL__"
PRODUCT_ID = "__PRODUCT_ID__"
PRODUCT_SLUG = "__PRODUCT_SLUG__"
PRODUCT_NAME = "__PRODUCT_NAME__"
PUBLIC_KEYS = "__PUBLIC_KEYS__"

MINUTE = 60
HOUR = 60 * MINUTE
DAY = 24 * HOUR
# A late payment can still be accepted, so an order is watched for this long.
ORDER_MEMORY = 30 * DAY
MAX_ORDERS = 10
PROCESSORS = ("x86_64", "amd64", "i686", "x86", "aarch64", "arm64", "armv7l", "riscv64")
# The refusals that a payment can mend.
FOR_SALE = (None, "no_key", "expired", "trial_used", "revoked", "not_found")
MESSAGES = {
    "unreachable": "The shop cannot be reached. Try again later.",
    "bad_format": "This is not a whole license key.",
    "bad_signature": "This key is from another shop, or has a typing mistake.",
    "product_mismatch": "This key is for another product.",
    "replaced": "This key has been replaced. Enter the new one, from your order page.",
    "fingerprint_mismatch": "Another machine has this license. Free its seat first.",
    "machine_cap_exceeded": "All seats of this license are taken. Free one first.",
}

Json = dict[str, Any]


@dataclass(frozen=True)
class Status:
    state: Literal["licensed", "trial", "grace", "expired", "unlicensed"]
    reason: str | None = None
    """Why the app is locked: `no_key`, `lease_ended`, or the shop's refusal."""
    days_left: int | None = None
    """Of the license, the trial or the grace. `None` is no end."""
    entitlements: tuple[str, ...] = ()

    @property
    def is_active(self) -> bool:
        """Whether the app should run."""
        return self.reason is None


@dataclass(frozen=True)
class Update:
    version: str | None
    """The newest that the license may have, if that is an update."""
    notes: str
    """In Markdown."""
    files: list[Json]
    """For this system. Each has `name`, `size`, `sha256`, and a `url` that needs no header."""
    renewal_needed_for: str | None
    """A newer version that a renewal would bring."""


class LicenseError(Exception):
    """`reason` is `unreachable`, or the shop's own code, such as `trial_used`."""

    def __init__(self, reason: str, message: str | None = None) -> None:
        usual = MESSAGES.get(reason, f"The license cannot be used: {reason}.")
        super().__init__(message or usual)
        self.reason = reason


@dataclass(frozen=True)
class _Verdict:
    lease: str
    claims: Json
    chain: list[str]
    new_key: object


class License:
    """Safe to share between threads. `status`, `has` and `covers` never use the network."""

    @classmethod
    def open(
        cls,
        *,
        trial: bool = False,
        folder: str | Path | None = None,
        machine_id: str | None = None,
        timeout: float = 10,
        clock: Callable[[], float] = time.time,
    ) -> License:
        """Waits for the shop only if no stored lease holds, and never fails for want of it.

        With `trial`, it starts one if the app is locked, and one can be had.
        """
        file = Path(folder or _usual_folder(), f"{PRODUCT_ID}.json")
        self = cls(file, machine_id or _machine_id(), timeout, clock)
        if not self.status().is_active:
            self.refresh()
        if trial and not self.status().is_active:
            with contextlib.suppress(LicenseError):
                self.start_trial()
        threading.Thread(target=self._keep_fresh, daemon=True).start()
        atexit.register(self.close)
        return self

    def __init__(
        self, file: Path, machine_id: str, timeout: float, clock: Callable[[], float]
    ) -> None:
        self._file, self._timeout, self._clock = file, timeout, clock
        self._about = {
            "fingerprint": _sha256(f"keysat:{PRODUCT_ID}:{machine_id}"),
            "hostname": socket.gethostname(),
            "platform": sys.platform,
        }
        # The turn is held across calls to the shop, so that a slow answer cannot undo a later one.
        self._turn, self._state = threading.RLock(), threading.RLock()
        self._closed, self._has_looked = threading.Event(), threading.Event()
        self._saved: Json = {}
        self._claims: Json | None = None
        self._is_file_behind = False
        self._reload()
        stored = self._saved.get("time", {})
        self._now: float = stored.get("now", 0)
        self._wall: float = stored.get("wall", clock())
        self._uptime = time.monotonic()
        self._refresh_at = 0.0
        self._save()

    @property
    def key(self) -> str | None:
        """The license key, for showing to its owner."""
        return self._saved.get("key")

    def status(self) -> Status:
        with self._state:
            key, claims, now = self.key, self._claims, self._time()
        if not key:
            return _locked("no_key")
        if claims and not claims["ok"]:
            return _locked(_refusal(claims))
        if claims and now >= (claims.get("grace_until") or math.inf):
            return _locked("expired")
        if not claims or now >= claims["exp"]:
            return _locked("lease_ended")
        is_in_grace = now >= (claims["expires_at"] or math.inf)
        end = claims["grace_until" if is_in_grace else "expires_at"]
        return Status(
            "grace" if is_in_grace else "trial" if claims["is_trial"] else "licensed",
            days_left=math.ceil((end - now) / DAY) if end else None,
            entitlements=tuple(claims["entitlements"]),
        )

    def has(self, entitlement: str) -> bool:
        return entitlement in self.status().entitlements

    def covers(self, released: datetime) -> bool:
        """Whether the license's updates cover a build from this time."""
        until = (self._claims or {}).get("updates_until") or math.inf
        return self.status().is_active and released.timestamp() <= until

    def activate(self, key: str) -> Status:
        """A key that is refused changes nothing."""
        with self._in_turn():
            verdict = self._ask(key.strip())
            if not verdict.claims["ok"]:
                raise LicenseError(_refusal(verdict.claims))
            self._keep(key.strip(), verdict)
        return self.status()

    def start_trial(
        self, *, tier: str | None = None, email: str | None = None
    ) -> Status:
        """Never replaces a key that was paid for."""
        with self._in_turn():
            if not self.key or self._saved.get("wasTrial"):
                wish = {
                    "product": PRODUCT_SLUG,
                    "policy_slug": tier,
                    "buyer_email": email,
                }
                key = str(self._call("trial", wish | self._about).get("license_key"))
                verdict = self._ask(key)
                # Another trial's key may have been paid for, so only one that unlocks replaces it.
                unlocks = verdict.claims["ok"] and not self.status().is_active
                if unlocks or not self.key:
                    self._keep(key, verdict)
                    self._save(wasTrial=True)
                self._save(email=email or self._saved.get("email"))
        return self.status()

    def buy(
        self,
        show: Callable[[str], object],
        *,
        tier: str | None = None,
        email: str | None = None,
        code: str | None = None,
        cancel: threading.Event | None = None,
    ) -> Status:
        """Orders a license, or more of the one that is here, and waits for the payment.

        `show` takes the buyer to the page on which they pay, as `webbrowser.open` does. If the app
        quits first, the key arrives at a later start.
        """
        before, status = self.status(), self.refresh()
        # An earlier payment has just arrived.
        if status.state == "licensed" and before.state != "licensed":
            return status
        if (reason := status.reason) not in FOR_SALE:
            raise (
                _unreachable() if reason == "lease_ended" else LicenseError(str(reason))
            )
        is_first = not self._has_license()
        # A move to a lower tier has nothing to pay.
        if not (order_id := self._open_order(tier, email, code)):
            return self.refresh()
        order = self._try_collecting(order_id) or {}
        if order.get("status") != "settled":
            show(order.get("checkout_url") or f"{SHOP_URL}/order/{order_id}")
        while order.get("status") != "settled":
            if order and order["status"] != "pending":
                raise LicenseError(
                    "needs_seller" if order["needs_attention"] else "order_ended"
                )
            if self._closed.wait(2) or (cancel and cancel.is_set()):
                raise LicenseError("cancelled")
            order = self._try_collecting(order_id) or {}
        # The tier's free days were not for this machine, so its first period is due now.
        if is_first and self.status().reason == "trial_used":
            return self.buy(show, tier=tier, email=email, code=code, cancel=cancel)
        return self.status()

    def deactivate(self) -> Status:
        """Frees this machine's seat, and forgets the key."""
        with self._in_turn():
            if self.key:
                answer = self._call(
                    "machines/deactivate", {"key": self.key} | self._about
                )
                if "active_count" not in answer:
                    raise _unreachable()
                self._save(key=None, lease=None, wasTrial=None)
        return self.status()

    def check_for_update(self, version: str, *, channel: str = "") -> Update | None:
        """`None` if this build's SemVer `version` is the newest."""
        system, processor = sys.platform, platform.machine().lower()
        query = {
            "current_version": version,
            "channel": channel,
            "os": system if system in ("linux", "darwin", "win32") else "",
            "arch": processor if processor in PROCESSORS else "",
        }
        route = (
            f"products/{PRODUCT_SLUG}/releases/latest?{urllib.parse.urlencode(query)}"
        )
        self._save()
        try:
            latest = self._call(route, key=re.sub("[^!-~]", "", self.key or ""))
        except LicenseError as error:
            if error.reason in ("not_found", "unauthorized"):
                return None
            raise
        if "is_newer" not in latest:
            raise _unreachable()
        renewal = latest.get("renewal_needed_for")
        if latest.get("is_newer"):
            return Update(latest["version"], latest["notes"], latest["files"], renewal)
        return Update(None, "", [], renewal) if renewal else None

    def refresh(self) -> Status:
        """Asks the shop now. Without a signed answer, nothing changes."""
        with self._in_turn():
            key = self.key
            verdict = self._try_asking(key) if key else None
            # After the verdict, since paying for a trial ends its key and brings another.
            orders, is_away = [], bool(key and not verdict)
            for watched in self._saved["orders"]:
                order = None if is_away else self._try_collecting(watched["id"])
                is_away = order is None
                orders.append((order or {}).get("status"))
            self._reload()
            if key and verdict and key == self.key and "settled" not in orders:
                may_be_paid = verdict.claims.get("is_replaced") and None in orders
                if not may_be_paid:
                    self._keep(key, verdict)
            is_waiting = (key and not verdict) or None in orders or "pending" in orders
            claims = self._claims if self.status().is_active else None
            left = claims["exp"] - self._time() if claims else HOUR
            self._refresh_at = self._time() + min(
                MINUTE if is_waiting else 6 * HOUR, left / 2
            )
        return self.status()

    def close(self) -> None:
        """Stops all work in the background. It runs at exit by itself."""
        # An app that runs only briefly would otherwise never refresh its lease.
        if not self._closed.is_set():
            self._has_looked.wait(2)
        self._closed.set()

    def _keep_fresh(self) -> None:
        while not self._closed.is_set():
            if self._time() >= self._refresh_at:
                self.refresh()
            elif self._time() > self._saved.get("time", {}).get("now", 0) + 10 * MINUTE:
                self._save()
            self._has_looked.set()
            # Short, since a timer stands still while the machine sleeps.
            self._closed.wait(5)

    @contextlib.contextmanager
    def _in_turn(self) -> Iterator[None]:
        with self._turn:
            self._save()
            yield

    def _has_license(self) -> bool:
        return self.status().reason in (None, "expired", "trial_used")

    def _open_order(self, tier: str | None, email: str | None, code: str | None) -> str:
        """One that is open, or waits for the seller, is taken up again: nobody pays twice."""
        tier = tier or (None if self._has_license() else self._usual_tier())
        email = email or self._saved.get("email")
        wish = f"{tier or ''} {code or ''}"
        ids: list[str] = [
            it["id"] for it in self._saved["orders"] if it["wish"] == wish
        ]
        last = self._collect(ids[-1]) if ids else {}
        if last.get("needs_attention") or last.get("status") in ("pending", "settled"):
            return ids[-1]
        order_id = self._order(tier, {"buyer_email": email, "code": code}).get(
            "invoice_id"
        )
        if not isinstance(order_id, str):
            raise _unreachable()
        with self._in_turn():
            added = (
                [{"id": order_id, "wish": wish, "at": self._clock()}]
                if order_id
                else []
            )
            self._save(orders=(self._saved["orders"] + added)[-MAX_ORDERS:])
        return order_id

    def _order(self, tier: str | None, wish: Json) -> Json:
        holder = wish | {"license_key": self.key}
        if self._has_license() and not tier:
            try:
                return self._call("renew", holder)
            except LicenseError as error:
                if error.reason != "conflict" or self._saved.get("wasTrial") is False:
                    raise
        tier = tier or self._usual_tier()
        if self._has_license() and tier:
            return self._call("upgrade", holder | {"target_policy_slug": tier})
        return self._call(
            "purchase", wish | {"product": PRODUCT_SLUG, "policy_slug": tier}
        )

    def _usual_tier(self) -> str | None:
        """The recommended one, or else the cheapest that is not free."""
        tiers = self._call(f"products/{PRODUCT_SLUG}/policies").get("policies", [])
        paid = [
            tier for tier in tiers if not tier["is_trial"] and tier["price_value"] > 0
        ]
        paid.sort(key=lambda tier: not tier["highlighted"])
        return paid[0]["slug"] if paid else None

    def _try_collecting(self, order_id: str) -> Json | None:
        try:
            return self._collect(order_id)
        except LicenseError:
            return None

    def _collect(self, order_id: str) -> Json:
        """Reads an order, and takes its key if it is paid. Empty if the shop does not know it."""
        with self._in_turn():
            try:
                order = self._call(f"purchase/{order_id}")
            except LicenseError as error:
                if error.reason == "not_found":
                    return {}
                raise
            if order.get("invoice_id") != order_id:
                raise _unreachable()
            others = [it for it in self._saved["orders"] if it["id"] != order_id]
            if order["status"] == "settled" and others != self._saved["orders"]:
                offered = None if self._has_other_key(order) else order["license_key"]
                if key := offered or self.key:
                    self._keep(key, self._ask(key))
                self._save(orders=others)
            return order

    def _has_other_key(self, order: Json) -> bool:
        """A paid key that was entered meanwhile stays for as long as it works."""
        is_paid = self._saved.get("wasTrial") is False
        is_other = order["license_id"] != (self._claims or {}).get("sub")
        return bool(
            is_paid and is_other and self.key and self._ask(self.key).claims["ok"]
        )

    def _keep(self, key: str, verdict: _Verdict) -> None:
        claims, new_key = verdict.claims, verdict.new_key
        known = self._saved.get("wasTrial") if key == self.key else None
        # A re-signed key comes outside the signature, so it has to pass by itself first.
        if claims["ok"] and isinstance(new_key, str):
            tried = self._try_asking(new_key)
            if tried and tried.claims.get("sub") == claims["sub"]:
                key = new_key
        with self._state:
            self._now, self._wall, self._uptime = (
                claims["iat"],
                self._clock(),
                time.monotonic(),
            )
            wait = (claims["exp"] - claims["iat"]) / 2 if claims["ok"] else HOUR
            self._refresh_at = self._now + min(6 * HOUR, wait)
            self._save(
                key=key,
                lease=verdict.lease,
                chain=verdict.chain,
                wasTrial=claims.get("is_trial", known),
                time={"skew": self._now - self._wall},
            )

    def _try_asking(self, key: str) -> _Verdict | None:
        try:
            return self._ask(key)
        except LicenseError:
            return None

    def _ask(self, key: str) -> _Verdict:
        """The shop's signed answer to this very question."""
        nonce = secrets.token_hex(16)
        question = {"key": key, "nonce": nonce, "product_slug": PRODUCT_SLUG}
        answer = self._call("lease", question | self._about)
        lease, chain = answer.get("lease", ""), self._saved.get("chain", [])
        if not (claims := self._read(lease, chain)) and lease:
            chain = self._call("issuer/key-chain").get("endorsements", [])
            claims = self._read(lease, chain)
        if not claims or (claims["nonce"], claims["key_sha256"]) != (
            nonce,
            _sha256(key),
        ):
            raise _unreachable()
        return _Verdict(lease, claims, chain, answer.get("license_key"))

    def _read(self, lease: object, chain: object) -> Json | None:
        """A lease's claims, if the shop signed it for this product and this machine."""
        keys = PUBLIC_KEYS.split()
        for link in chain if isinstance(chain, list) else []:
            if next_key := _verified(link, keys).get("next_key"):
                keys.insert(0, next_key)
        claims = _verified(lease, keys)
        ours = (PRODUCT_SLUG, _sha256(self._about["fingerprint"]))
        theirs = (claims.get("product_slug"), claims.get("fingerprint_sha256"))
        return claims if theirs == ours else None

    def _call(self, route: str, body: Json | None = None, key: str = "") -> Json:
        data = json.dumps(body).encode() if body else None
        # Some proxies turn Python's own name away.
        request = urllib.request.Request(
            f"{SHOP_URL}/v1/{route}", data, {"User-Agent": "keysat-client"}
        )
        if key:
            request.add_unredirected_header("Authorization", f"Bearer {key}")
        try:
            try:
                response = urllib.request.urlopen(request, timeout=self._timeout)
            except urllib.error.HTTPError as refusal:
                response = refusal
            with response:
                answer = json.loads(response.read(10_000_000))
        except (OSError, http.client.HTTPException, ValueError) as cause:
            raise _unreachable() from cause
        if isinstance(answer, dict) and response.status == 200:
            return answer
        match answer:
            case {"error": str(reason), "message": str(message)}:
                raise LicenseError(reason, message)
        raise _unreachable()

    def _time(self) -> float:
        """The shop's time, carried on by this machine's clock. It never goes back."""
        with self._state:
            wall, uptime = self._clock(), time.monotonic()
            by_clock = wall + self._saved.get("time", {}).get("skew", 0)
            is_set_back = by_clock + MINUTE < self._now
            passed = max(uptime - self._uptime, wall - self._wall if is_set_back else 0)
            self._now = max(
                self._now + passed, by_clock, (self._claims or {}).get("iat", 0)
            )
            self._wall, self._uptime = wall, uptime
            return self._now

    def _reload(self) -> None:
        """Another process may have stored something newer. If nothing is readable, memory stands."""
        with self._state:
            if (saved := _read_file(self._file)) and not self._is_file_behind:
                self._saved = saved

    def _save(self, **changes: Any) -> None:
        with self._state:
            self._reload()
            self._saved = saved = {**self._saved, **changes}
            since = self._clock() - ORDER_MEMORY
            saved["orders"] = [it for it in saved.get("orders", []) if it["at"] > since]
            self._claims = self._read(saved.get("lease"), saved.get("chain"))
            if "time" in saved:
                saved["time"] |= {"now": self._time(), "wall": self._wall}
            # A full or read-only disk must not lock the user out of this run.
            self._is_file_behind = not _write_file(self._file, json.dumps(saved))


def _locked(reason: str) -> Status:
    return Status("expired" if reason == "expired" else "unlicensed", reason)


def _refusal(claims: Json) -> str:
    return "replaced" if claims.get("is_replaced") else str(claims["reason"])


def _unreachable() -> LicenseError:
    return LicenseError("unreachable")


def _sha256(text: str) -> str:
    return hashlib.sha256(text.encode(errors="replace")).hexdigest()


def _verified(token: object, keys: list[str]) -> Json:
    """The claims of a JWT that one of these Ed25519 keys has signed, or else none."""

    def decoded(text: str) -> bytes:
        return base64.urlsafe_b64decode(text + "==")

    if parts := re.fullmatch(r"([\w-]+\.([\w-]+))\.([\w-]{86})", str(token), re.ASCII):
        signed, claims, signature = parts.groups()
        for raw in keys:
            with contextlib.suppress(InvalidSignature):
                key = Ed25519PublicKey.from_public_bytes(decoded(raw))
                key.verify(decoded(signature), signed.encode())
                return dict(json.loads(decoded(claims)))
    return {}


def _read_file(file: Path) -> Json | None:
    with contextlib.suppress(OSError, ValueError, TypeError, KeyError):
        saved: Json = {"orders": []} | json.loads(file.read_bytes())
        numbers = [it["at"] for it in saved["orders"]]
        numbers += [
            saved["time"][name] for name in ("now", "wall", "skew") if "time" in saved
        ]
        if isinstance(saved.get("key") or "", str) and all(map(math.isfinite, numbers)):
            return saved
    return None


def _write_file(file: Path, text: str) -> bool:
    """Whole or not at all, and for this user alone."""
    with contextlib.suppress(OSError):
        file.parent.mkdir(parents=True, exist_ok=True)
        handle, draft = tempfile.mkstemp(dir=file.parent)
        try:
            with open(handle, "w", encoding="utf-8") as out:
                out.write(text)
                out.flush()
                os.fsync(handle)
            os.replace(draft, file)
            return True
        finally:
            Path(draft).unlink(missing_ok=True)
    return False


def _usual_folder() -> Path:
    home = Path(os.path.expanduser("~"))
    if sys.platform == "win32":
        return Path(os.environ.get("LOCALAPPDATA") or home / "AppData/Local", "keysat")
    if sys.platform == "darwin":
        return home / "Library/Application Support/keysat"
    return Path(os.environ.get("XDG_DATA_HOME") or home / ".local/share", "keysat")


def _machine_id() -> str:
    """The system's own, or else the host's name."""
    with contextlib.suppress(OSError, subprocess.SubprocessError):
        if sys.platform == "win32":
            import winreg

            path, access = r"SOFTWARE\Microsoft\Cryptography", winreg.KEY_WOW64_64KEY
            root = winreg.HKEY_LOCAL_MACHINE
            with winreg.OpenKey(root, path, access=access | winreg.KEY_READ) as key:
                return str(winreg.QueryValueEx(key, "MachineGuid")[0])
        if sys.platform == "darwin":
            command = ["/usr/sbin/ioreg", "-rd1", "-c", "IOPlatformExpertDevice"]
            report = subprocess.check_output(command, text=True)
            if found := re.search(r'"IOPlatformUUID" = "(.+)"', report):
                return found[1]
        for file in map(Path, ["/var/lib/dbus/machine-id", "/etc/machine-id"]):
            if file.exists() and (text := file.read_text().strip()):
                return text
    return socket.gethostname()
