"""Takes the served file's path, then a command on each line of input."""

import json
import os
import queue
import sys
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from dataclasses import asdict
from datetime import datetime

sys.path.insert(0, os.path.dirname(sys.argv[1]))
import licensing

app, ahead, buying, cancel = None, 0, None, None


def obey(command):
    global app, ahead, buying, cancel
    choice = {"tier": command.get("tier"), "email": command.get("email")}
    match command["do"]:
        case "name":
            return licensing.PRODUCT_NAME
        case "clock":
            ahead = command["ahead"]
        case "open":
            if app:
                app.close()
            app = licensing.License.open(
                trial=command["trial"],
                folder=command["folder"],
                machine_id=command.get("machine"),
                timeout=command["timeout"],
                clock=lambda: time.time() + ahead,
            )
        case "key":
            return app.key
        case "covers":
            return app.covers(datetime.fromtimestamp(command["released"]).astimezone())
        case "activate":
            app.activate(command["key"])
        case "trial":
            app.start_trial(**choice)
        case "refresh":
            app.refresh()
        case "deactivate":
            app.deactivate()
        case "buy":
            shown, cancel = queue.Queue(), threading.Event()
            pool = ThreadPoolExecutor()
            buying = pool.submit(app.buy, shown.put, cancel=cancel, **choice)
            buying.add_done_callback(lambda _: shown.put(None))
            return shown.get() or asdict(buying.result())
        case "update":
            if found := app.check_for_update(command["version"]):
                url = found.files[0]["url"] if found.files else None
                return [found.version, url, found.renewal_needed_for]
        case "wait":
            buying.result()
        case "cancel":
            cancel.set()
            buying.result()


for line in sys.stdin:
    try:
        answer = {"value": obey(json.loads(line))} | (
            asdict(app.status()) if app else {}
        )
    except licensing.LicenseError as error:
        answer = {"error": error.reason}
    print(json.dumps(answer), flush=True)
