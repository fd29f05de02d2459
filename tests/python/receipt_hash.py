"""Hashes a receipt's body with an independent RFC 8785 library. Argument: its file."""

import hashlib
import json
import sys
from pathlib import Path
from typing import Any

import rfc8785


def receipt_hash(body: dict[str, Any]) -> str:
    return hashlib.sha256(rfc8785.dumps(body)).hexdigest()


if __name__ == "__main__":
    print(receipt_hash(json.loads(Path(sys.argv[1]).read_text())["body"]))
