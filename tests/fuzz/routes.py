"""A valid request for each of the HTTP API's operations, and the keys that it could also have."""

import json
from urllib.parse import quote

from gateways.settings.schema import RiskSettings

VALID = {
    "order": {"side": "buy", "shares": 100, "price": "50.00"},
    "cancel": {"order": 1},
    "clock": {"advance_seconds": 1},
    "index": {"value": "990", "previous_close": "1000"},
    "add-instrument": {"symbol": "ADDED", "previous_close": "50"},
    "remove-instrument": {"symbol": "ADDED"},
    "add-session": {"comp_id": "GUEST"},
    "remove-session": {"session": "GUEST"},
    "set-sequence": {"session": "GUEST", "next_in": 5},
    "suspend": {"session": "GUEST"},
    "reinstate": {"session": "GUEST"},
    "corporate-action": {"split": "3:2"},
    "correct": {"price": "50.01", "own_motion": True},
    "bust": {"own_motion": True},
    "approve-offering": {"price": "49.00", "below_bid": True, "special_circumstances": True},
}
ALONE = {"to": "advance_seconds", "cash": "split", "stock_percent": "split"}  # each replaces the other


def keys(operation):
    changes = operation.changes.__struct_fields__ if operation.changes else ()
    risks = [f"risk.{key}" for key in RiskSettings.__struct_fields__] if "risk" in changes else []
    return [*operation.request.__struct_fields__, *changes, *risks]


def valid(operation, facts):
    return {key: value for key, value in facts.items() if key in keys(operation)} | VALID.get(operation.verb, {})


def changed(given, key, value):
    table, _, inner = key.partition(".")
    given = {other: kept for other, kept in given.items() if other != ALONE.get(key)}
    return given | {table: {inner: value} if inner else value}


def request(operation, given, dice):
    """As bytes, because an HTTP library would refuse to send some of them."""

    def escaped(value):
        raw = str(value).encode(errors="surrogatepass")
        return raw if not raw.isascii() and len(raw) < 4 and dice.random() < 0.3 else quote(raw, safe="").encode()

    path, given = operation.path.encode(), dict(given)
    for name in operation.path_names:
        path = path.replace(b"{%s}" % name.encode(), escaped(given.pop(name, 1)))
    body = b""
    if operation.method == "GET" or dice.random() < 0.2:
        path += b"?" + b"&".join(key.encode() + b"=" + escaped(value) for key, value in given.items())
    else:
        body = json.dumps(given).encode()
    head = f"HTTP/1.1\r\nHost: localhost\r\nAuthorization: Bearer t\r\nConnection: close\r\nContent-Length: {len(body)}"
    return b"%s %s %s\r\n\r\n%s" % (operation.method.encode(), path, head.encode(), body)
