"""A client: it sends what the flow drafts, and knows of its orders only what it has been told."""

import re

from .party import Party

FIRST_ANSWERS = ("0", "8", "4", "5")  # ExecType: new, rejected, cancelled, replaced


def text(fields):
    return "".join([f"{tag}={value}|" for tag, value in fields.items() if value is not None])


def view(report):
    return {tag: report[tag] for tag in ("38", "14", "151", "6")}


class Client(Party):
    def __init__(self, name, clock, dice, symbol):
        super().__init__(name, clock, dice, dice.choice(("FIX.4.2", "FIX.4.4", "FIXT.1.1")))
        self.symbol = symbol
        self.requests = {}  # by ClOrdID
        self.unanswered = set()
        self.accepted_types = set()
        self.orders = {}  # the last report on each, by OrderID
        self.executions = set()
        self.statuses = {}  # answers to status requests, by OrderID
        self.subscription, self.depth, self.snapshot = "", None, None

    def connected(self, connection):
        super().connected(connection)
        self.subscription, self.depth = "", None
        self.send("A", "98=0|108=0|" + "1137=9|" * (self.version == "FIXT.1.1"))

    def on_in_step(self):
        self.subscription = self.ask_for_depth(1)

    def ask_for_depth(self, how):
        name = f"v{len(self.sent)}"
        self.send("V", f"262={name}|263={how}|264=0|265=1|267=2|269=0|269=1|146=1|55={self.symbol}|")
        return name

    def enter(self, draft):
        fields, now = dict(draft.fields), f"60={self.clock.stamp}|"
        if draft.kind == "S":
            self.send("S", f"117=q{len(self.sent)}|{text(fields)}")
        elif draft.kind == "s":
            size, capacity = fields.pop(38), fields.pop(528, None)
            selling = "5" if fields[54] == "5" else "2"
            sides = [text({54: side, 11: self._name(draft), 38: size, 528: capacity}) for side in ("1", selling)]
            self.send("s", f"548=x{len(self.sent)}|549=1|550=0|552=2|{''.join(sides)}{text(fields | {54: None})}{now}")
        else:
            self.send(draft.kind, f"11={self._name(draft)}|21=1|{now}{text(fields)}")

    def amend(self):
        """Now and then of an order that has ended."""
        known = [o for o in self.orders.values() if o["151"] != "0" or self.dice.random() < 0.05]
        if not known:
            return
        order, dice = self.dice.choice(known), self.dice
        draft, head = self.requests[order["11"]], f"41={order['11']}|60={self.clock.stamp}|"
        if draft.kind != "D" or dice.random() < 0.4:
            self.send("F", f"11={self._name(draft)}|{head}55={order['55']}|54={order['54']}|38={order['38']}|")
            return
        resized = {38: dice.choice(draft.flow.profile.sizes)}
        draft.fields |= {44: draft.price()} if draft.fields.get(44) and dice.random() < 0.5 else resized
        self.send("G", f"11={self._name(draft)}|21=1|{head}{text(draft.fields)}")

    def cancel_all(self):
        self.send("q", f"11=m{len(self.sent)}|530=7|60={self.clock.stamp}|")
        if self.name in "MS":
            self.send("Z", f"117=z{len(self.sent)}|298=4|295=1|55={self.symbol}|")

    def ask_for_status(self):
        self.send("AF", "584=all|585=7|")
        for order in self.orders.values():
            if order["151"] == "0":
                self.send("H", f"11={order['11']}|55={order['55']}|54={order['54']}|")
        self.ask_for_depth(0)

    def on_message(self, message):
        kind = message["35"]
        if kind == "j" and message["372"] == "B" and "Headline" not in message["58"]:
            return  # a well-formed ITS message that the rules do not allow
        if kind == "j" and ("an internal error stopped it" in message["58"] or "is suspended" in message["58"]):
            self._on_business_reject(message)
            return
        assert kind not in ("3", "j", "Y"), f"{self.name}'s message was refused: {message}"
        if kind == "8" and message["17"] == "0":
            self.statuses[message["37"]] = message
        elif kind == "8":
            self._on_report(message)
        elif kind == "9":
            self._answered(message)
        elif kind == "D":
            self._on_delivery(message)
        elif kind in ("W", "X"):
            self._on_depth(message)

    def _on_business_reject(self, reject):
        """An order gets one if its session is suspended, or if a second planted fault hits its own reject."""
        if reject["372"] == "8":
            return  # the answer to a delivery, whose ClOrdID is the exchange's
        self.unanswered -= set(re.findall(r"(?:^|\|)11=([^|]+)", self.sent[int(reject["45"]) - 1][1]))
        if reject["372"] == "V":
            self.on_in_step()

    def _name(self, draft):
        name = f"{self.name}{len(self.requests)}"
        self.requests[name] = draft
        self.unanswered.add(name)
        return name

    def _answered(self, message):
        assert message["11"] in self.unanswered, f"{self.name}'s request was answered twice: {message}"
        self.unanswered.remove(message["11"])

    def _on_report(self, report):
        assert report["17"] not in self.executions, f"{self.name} was told twice: {report}"
        self.executions.add(report["17"])
        if report["11"] not in self.requests or report.get("442") == "2":
            return  # a quote, a leg, or the sweep for a cross
        outcome, before = report["150"], self.orders.get(report["37"])
        if outcome in FIRST_ANSWERS and (outcome != "4" or "41" in report):
            self._answered(report)
        if outcome == "0":
            self.accepted_types.update(self.requests[report["11"]].types)
        elif outcome != "8":
            assert before is not None, f"{self.name} never heard that this order was accepted: {report}"
            filled = int(before["14"]) + int(report.get("32", 0))
            assert "19" in report or int(report["14"]) == filled, f"{self.name} missed a fill: {before}, then {report}"
        if outcome not in ("8", "6", "E"):
            self.orders[report["37"]] = report

    def _on_delivery(self, order):
        size = int(order["38"])
        shares = self.dice.choice((size, size, size, size // 2, 0, None))
        if shares is not None:
            outcome = f"150={2 if self.version == 'FIX.4.2' else 'F'}|39=2|" if shares else "150=4|39=4|"
            head = f"37=1|17=e{len(self.sent)}|11={order['11']}|" + "20=0|" * (self.version == "FIX.4.2")
            self.send("8", f"{head}{outcome}55={order['55']}|54={order['54']}|32={shares}|151=0|14={shares}|6=0|")

    def _on_depth(self, message):
        if message["35"] == "W" and message["262"] == self.subscription:
            depth = self.depth = {}
        elif message["35"] == "W":
            depth = self.snapshot = {}
        else:
            depth = self.depth
        side = price = None
        for tag, value in message.pairs:
            if tag == "269":
                side = value
            elif tag == "279":
                deleting = value == "2"
            elif tag == "270":
                price = value
                depth.pop((side, price), None)
            elif tag == "271" and not (message["35"] == "X" and deleting):
                depth[side, price] = value
