"""Runs the example app through trouble. Arguments: the URL, a master key, a license's id and key."""

import http.server
import json
import sys
import tempfile
import threading
import urllib.request
from dataclasses import replace
from pathlib import Path

import jwt

sys.path.insert(0, "examples")
from leased_app import Licensing

url, master_key, license_id, key = sys.argv[1:]


def post(path, body):
    headers = {"Authorization": f"Bearer {master_key}"}
    request = urllib.request.Request(url + path, json.dumps(body).encode(), headers)
    return urllib.request.urlopen(request).read()


def refresh_through(app, answer):
    """`answer` turns the question into a status and a body. Without one, the server hangs."""
    asked = threading.Event()

    class Trouble(http.server.BaseHTTPRequestHandler):
        def do_POST(self):
            question = json.loads(self.rfile.read(int(self.headers["Content-Length"])))
            asked.set()
            if not answer:
                self.rfile.read()
                return
            status, body = answer(question)
            self.send_response(status)
            self.end_headers()
            self.wfile.write(body)

    with http.server.HTTPServer(("127.0.0.1", 0), Trouble) as server:
        threading.Thread(target=server.handle_request, daemon=True).start()
        address = f"http://127.0.0.1:{server.server_port}"
        replace(app, url=address, timeout=30 if answer else 0.2).refresh()
        assert asked.wait(30)


keys = jwt.PyJWKClient(f"{url}/.well-known/jwks.json").get_jwk_set()
with tempfile.TemporaryDirectory() as folder:
    app = Licensing(url, keys, Path(folder, "lease"), key, "laptop", timeout=30)
    app.refresh()
    lease = app.lease_file.read_text()
    now, end = (app.read(lease)[name] for name in ("iat", "exp"))
    unsigned = jwt.encode({**app.read(lease), "ok": False}, None, "none")
    for trouble in [
        None,
        lambda _: (429, b'{"ok": false, "error": "rate_limited"}'),
        lambda _: (502, b"<html>Bad Gateway</html>"),
        lambda _: (200, b"<html>Sign in to this network</html>"),
        lambda _: (200, json.dumps({"ok": False, "lease": unsigned}).encode()),
        # A real refusal, but of another key.
        lambda question: (200, post("/v1/lease", {**question, "key": "junk"})),
    ]:
        refresh_through(app, trouble)
        assert app.entitlements(now) == ["export"]
    assert app.entitlements(end - 1) and app.entitlements(end) is None
    assert replace(app, fingerprint="another").entitlements(now) is None

    post(f"/v1/admin/licenses/{license_id}/revoke", {})
    app.refresh()
    assert app.entitlements(now) is None
    refresh_through(app, lambda _: (200, json.dumps({"lease": lease}).encode()))
    assert app.entitlements(now) is None, "an old lease was replayed"
