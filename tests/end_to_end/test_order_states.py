"""The order state change matrices of FIX 4.4's Volume 4 that apply to an exchange, by their letters, on each version.

A report is written as ExecType, OrdStatus, OrderQty, CumQty, LeavesQty and ClOrdID, in the codes of FIX 4.4.
"""

import pytest
from support.peers import terms

from gateways.fix.dictionary import TABLES

# Steps are separated by semicolons. `fill` trades here; `route` sends a child of that size, and `away` fills it.
MATRICES = {
    "A.1.a filled": ("new X; fill 2000; fill 8000", "0 0 10000 0 10000 X; F 1 10000 2000 8000 X; F 2 10000 10000 0 X"),
    "A.1.a rejected": ("new X 44=50.001", "8 8 10000 0 0 X"),
    "A.1.b the day ends": ("new X; fill 2000; close", "0 0 * * * X; F 1 * * * X; C C 10000 2000 0 X"),
    "B.1.a cancel": ("new X; cancel Y X", "0 0 * * * X; 4 4 10000 0 0 Y"),
    "B.1.b fills while a cancel is pending": (
        "route 3000; new X; cancel Y X; away 1000; done",
        "0 0 * * * X; 6 6 10000 0 10000 Y; F 6 10000 1000 9000 X; 4 4 10000 1000 0 Y",
    ),
    "B.1.c filled before the cancel": (
        "route 10000; new X; cancel Y X; away 10000",
        "0 0 * * * X; 6 6 * * * Y; F 2 10000 10000 0 X; reject 2 0 Y",
    ),
    "B.1.e cancel before the acknowledgement is read": ("new X, cancel Y X", "0 0 * * * X; 4 4 10000 0 0 Y"),
    "B.1.f unknown order": ("cancel Y X", "reject 8 1 Y"),
    "C.1.a more shares": (
        "new X; replace Y X 11000; fill 1000",
        "0 0 * * * X; 5 0 11000 0 11000 Y; F 1 11000 1000 10000 Y",
    ),
    "C.1.b a fill while a replace is pending": (
        "route 100; new X; replace Y X 12000; away 100",
        "0 0 * * * X; E E 10000 0 10000 Y; F E 10000 100 9900 X; 5 1 12000 100 11900 Y",
    ),
    "C.1.c a filled order is not reopened": (
        "new X; fill 10000; replace Y X 12000",
        "0 0 * * * X; F 2 * * * X; reject 2 0 Y",
    ),
    "C.2.a filled while a replace is pending": (
        "route 10000; new X; replace Y X 10000; away 10000",
        "0 0 * * * X; E E * * * Y; F 2 10000 10000 0 X; reject 2 0 Y",
    ),
    "C.3.a fewer shares": (
        "new X; fill 1000; replace Y X 8000",
        "0 0 * * * X; F 1 * * * X; 5 1 8000 1000 7000 Y",
    ),
    "C.3.b as few as are filled": ("new X; fill 7000; replace Y X 7000", "0 0 * * * X; F 1 * * * X; 5 2 7000 7000 0 Y"),
    "C.3.c fewer than are filled": (
        "new X; fill 8000; replace Y X 7000",
        "0 0 * * * X; F 1 * * * X; 5 2 8000 8000 0 Y",
    ),
    "D.1.a one replace after another": (
        "new X; replace Y X 8000; replace Z Y 6000",
        "0 0 * * * X; 5 0 8000 0 8000 Y; 5 0 6000 0 6000 Z",
    ),
    "D.1.b a replace is refused, and the next taken": (
        "new X; replace Y X 0.5; replace Z X 6000",
        "0 0 * * * X; reject 0 * Y; 5 0 6000 0 6000 Z",
    ),
    "D.2.a a chain that does not wait": (
        "new X, replace Y X 8000, replace Z Y 7000",
        "0 0 * * * X; 5 0 8000 0 8000 Y; 5 0 7000 0 7000 Z",
    ),
    "D.2.d a second replace while one is pending": (
        "route 100; new X; replace Y X 8000; replace Z Y 7000; done",
        "0 0 * * * X; E E * * * Y; reject E 3 Z; 5 0 8000 0 8000 Y",
    ),
    "E.1.a the exchange cancels": ("new X; fill 1000; kill", "0 0 * * * X; F 1 * * * X; 4 4 10000 1000 0 X"),
    "E.1.c the exchange reduces": (
        "new X 7928=D; own 1000",
        "0 0 * * * X; 0 0 * * * own; D 0 9000 0 9000 X; 4 4 * * * own",
    ),
    "F.1.a a duplicate ClOrdID": (
        "new X; fill 1000; new X 38=15000",
        "0 0 * * * X; F 1 * * * X; 8 1 10000 1000 9000 X",
    ),
    "F.1.b PossResend": ("new X; resend X; resend Y", "0 0 * * * X; I 0 10000 0 10000 X; 0 0 10000 0 10000 Y"),
    "G.1.a the status of an unknown order": ("status Y", "I 8 * 0 0 Y"),
    "G.1.c statuses in an order's life": (
        "new X; status X; fill 10000; status X",
        "0 0 * * * X; I 0 10000 0 10000 X; F 2 * * * X; I 2 10000 10000 0 X",
    ),
    "H.1.b a split restates a lasting order": (
        "new X 59=1; fill 2000; split",
        "0 0 * * * X; F 1 * * * X; D 1 * * 16000 X",
    ),
    "H.1.c a lasting order is replaced on the next day": (
        "new X 59=1; fill 2000; tomorrow; replace Y X 15000",
        "0 0 * * * X; F 1 * * * X; 5 1 15000 2000 13000 Y",
    ),
    "I.1.a fill or kill": ("offer 1000; new X 59=4", "0 0 * * * X; 4 4 10000 0 0 X"),
    "I.1.b immediate or cancel": ("offer 1000; new X 59=3", "0 0 * * * X; F 1 10000 1000 9000 X; 4 4 10000 1000 0 X"),
    "J.1.a a fill is broken, and another corrected": (
        "new X; fill 1000; fill 9000; bust 1; correct 2",
        "0 0 * * * X; F 1 * * * X; F 2 * * * X; H 4 10000 9000 0 X; G 4 10000 9000 0 X",
    ),
    "J.1.c a cancelled order's fill is broken": (
        "new X; fill 1000; cancel Y X; bust 1",
        "0 0 * * * X; F 1 * * * X; 4 4 * * * Y; H 4 10000 0 0 Y",
    ),
    "K.1.a an order waits through a halt": ("new X; halt; resume; fill 10000", "0 0 * * * X; F 2 10000 10000 0 X"),
}
OPERATOR = {
    "close": ("clock", {"to": "2026-03-02T16:00:01"}),
    "tomorrow": ("clock", {"to": "2026-03-03T10:00:00"}),
    "kill": ("firms/A/kill", {}),
    "halt": ("halt", {"symbol": "ACME"}),
    "resume": ("resume", {"symbol": "ACME"}),
    "bust": ("trades/{}/bust", {"own_motion": True}),
    "correct": ("trades/{}/correct", {"own_motion": True, "price": "49.99"}),
    "split": ("corporate-actions", {"symbol": "ACME", "ex_date": "2026-03-03", "split": "2:1"}),
}


class Table:
    def __init__(self, market, version):
        self.market, self.venue, self.child = market, market.venues["X"], None
        self.client, self.other = market.client(version=version), market.client("B")

    def play(self, verb, first="", second="", third=""):
        client = self.client
        if verb in OPERATOR:
            path, body = OPERATOR[verb]
            assert self.market.http(f"/api/{path.format(first)}", body)[0] == 200
            if verb == "split":
                self.play("tomorrow")
        elif verb in ("fill", "offer"):
            self.other.order(self.other.seq, "sell", first, "50.00")
            self.other.drain()
        elif verb in ("route", "away", "done"):
            self.at_venue(verb, first)
        elif verb == "new":
            client.order(first, "buy", 10000, "50.00", second)
        elif verb == "own":
            client.order("own", "sell", first, "50.00", "7928=D")
        elif verb == "resend":
            client.send("D", f"97=Y|11={first}|{terms('buy', 10000, '50.00')}")
        elif verb == "cancel":
            client.cancel(first, second, "buy")
        elif verb == "replace":
            client.replace(first, second, "buy", third, "50.00")
        else:
            client.send("H", f"11={first}|55=ACME|54=1")

    def at_venue(self, verb, shares):
        if verb == "route":
            self.venue.quote("49.00", 100, "50.00", shares)
            return
        self.child = self.child or self.venue.read()
        if verb == "away":
            self.venue.fill(self.child, shares, "50.00", 1)
        else:
            self.venue.decline(self.child)
        self.venue.expect()


def as_in_fix_44(report):
    if report[35] == "9":
        return ["reject", report[39], report[102], report[11]]
    kind = {"1": "H", "2": "G", "3": "I"}.get(report.get(20)) or ("F" if report[150] in "12" else report[150])
    status = "0" if report[39] == "5" else report[39]  # FIX 4.2 has a status for a replaced order
    return [kind, status, report.get(38), report[14], report[151], report[11]]


@pytest.mark.parametrize("version", TABLES)
@pytest.mark.parametrize("name", MATRICES)
def test_the_reports_follow_the_matrix(start, name, version):
    table, (steps, expected), reports = Table(start(venues="X"), version), MATRICES[name], []
    for step in steps.split("; "):
        for part in step.split(", "):
            table.play(*part.split())
        reports += [message for message in table.client.drain() if message[35] in "89"]
    wanted = [row.split() for row in expected.split("; ")]
    got = [as_in_fix_44(report) for report in reports]
    assert len(got) == len(wanted), reports
    assert [
        ["*" if w == "*" else g for g, w in zip(*rows, strict=True)] for rows in zip(got, wanted, strict=True)
    ] == wanted
    if version == "FIX.4.2":
        assert all(32 in report and 31 in report for report in reports if report[35] == "8")
