"""A ledger that any number of machines replicate, through `quorate gateway`.

    python3 ledger.py URL TOKEN_FILE pay ACCOUNT AMOUNT   submit a transfer
    python3 ledger.py URL TOKEN_FILE balances             apply the log so far
    python3 ledger.py URL TOKEN_FILE follow               apply it as it grows

Each client's key is an account that starts with 100. The committee only orders the transfers.
"""

from __future__ import annotations

import json
import sys
import time
import urllib.error
import urllib.request
import uuid
from collections.abc import Iterator
from pathlib import Path
from typing import Any

OPENING_BALANCE = 100


class Gateway:
    def __init__(self, url: str, token: str) -> None:
        self.url, self.token = url, token
        # The token must not go to a proxy that the environment names.
        self.opener = urllib.request.build_opener(urllib.request.ProxyHandler({}))

    def call(self, path: str, body: object = None) -> Any:
        """Retries under one idempotency key, so that a request takes effect once."""
        headers = {"Authorization": f"Bearer {self.token}", "Idempotency-Key": str(uuid.uuid4())}
        data = None if body is None else json.dumps(body).encode()
        request = urllib.request.Request(self.url + path, data, headers)
        for _ in range(10):
            try:
                with self.opener.open(request, timeout=120) as response:
                    return json.load(response)
            except urllib.error.HTTPError as error:
                cause = json.load(error)["message"]
                if error.code != 503:
                    break
            except OSError as error:
                cause = str(error)
            time.sleep(1)
        sys.exit(f"error: {cause}")

    def entries(self, follow: bool) -> Iterator[dict[str, Any]]:
        position = 1
        while True:
            answer = self.call(f"/v1/entries?from={position}&wait={30 if follow else 0}")
            if not answer["entries"] and not follow:
                return
            yield from answer["entries"]
            position = answer["next"]


def apply(balances: dict[str, int], entry: dict[str, Any]) -> bool:
    """Any client can put any bytes in the log, and every copy must skip the same ones."""
    if entry["kind"] != "request":
        return False
    words = bytes.fromhex(entry["payload"]).split(b" ")
    if len(words) != 3 or words[0] != b"pay" or not words[1].isalnum():
        return False
    if not words[2].isdigit() or len(words[2]) > 9:
        return False
    payer, payee, amount = entry["client"], words[1].decode(), int(words[2])
    if amount > balances.get(payer, OPENING_BALANCE):
        return False
    balances[payer] = balances.get(payer, OPENING_BALANCE) - amount
    balances[payee] = balances.get(payee, OPENING_BALANCE) + amount
    return True


def main(arguments: list[str]) -> None:
    if len(arguments) < 3 or arguments[2] not in ("pay", "balances", "follow"):
        sys.exit(__doc__)
    gateway = Gateway(arguments[0], Path(arguments[1]).read_text().strip())
    if arguments[2] == "pay":
        payload = " ".join(arguments[2:]).encode().hex()
        print(gateway.call("/v1/requests", {"payload": payload, "sealed": True})["position"])
        return

    balances: dict[str, int] = {}
    follow = arguments[2] == "follow"
    for entry in gateway.entries(follow):
        if apply(balances, entry) and follow:
            print(json.dumps(balances), flush=True)
    print(json.dumps(balances))


if __name__ == "__main__":
    main(sys.argv[1:])
