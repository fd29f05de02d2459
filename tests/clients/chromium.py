"""Runs the served JavaScript in a page of another origin. A file stands in for each profile."""

import functools
import http.server
import json
import shutil
import sys
import threading
from pathlib import Path

from playwright.sync_api import sync_playwright

sys.path.insert(0, "tests/browser")
from rig import launch

OBEY = """async command =>
    (await import('/commands.mjs')).obey(await import('/licensing.mjs'), command)"""
FILL = "([name, text]) => text && localStorage.setItem(name, text)"

site = Path(sys.argv[1]).parent
shutil.copy("tests/clients/commands.mjs", site)
http.server.SimpleHTTPRequestHandler.log_message = lambda *_: None
handler = functools.partial(http.server.SimpleHTTPRequestHandler, directory=site)
server = http.server.ThreadingHTTPServer(("127.0.0.1", 0), handler)
threading.Thread(target=server.serve_forever, daemon=True).start()

with sync_playwright() as playwright:
    page = launch(playwright).new_page()
    page.goto(f"http://127.0.0.1:{server.server_port}/")
    product = page.evaluate("import('/licensing.mjs').then(it => it.SHOP.productId)")
    name, file, clock = f"keysat:{product}", None, {"do": "clock", "ahead": 0}
    for line in sys.stdin:
        command = json.loads(line)
        if command["do"] == "clock":
            clock = command
        if command["do"] == "open":
            file = Path(command["folder"], f"{product}.json")
            page.reload()
            page.evaluate("name => localStorage.removeItem(name)", name)
            page.evaluate(FILL, [name, file.is_file() and file.read_text()])
            page.evaluate(OBEY, clock)
        answer = page.evaluate(OBEY, command)
        if file and file.parent.is_dir():
            file.write_text(page.evaluate("name => localStorage.getItem(name)", name))
        print(json.dumps(answer), flush=True)
