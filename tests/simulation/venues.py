"""An away venue that quotes at random, and answers a child in every way that one can."""

from exchange.model.prices import parse_price

from .clock import MILLISECOND
from .party import Party

SOUND = ("fill",) * 6 + ("partial", "decline")
UNSOUND = (*SOUND, "silent", "silent", "late", "late", "twice", "too_many", "bad_price", "reject", "garble", "rule")
STUBBORN = ("decline",) * 5 + ("rule",)


class Venue(Party):
    def __init__(self, name, flow):
        super().__init__(name, flow.clock, flow.dice)
        self.flow, self.manners = (
            flow,
            flow.dice.choice((SOUND, UNSOUND, UNSOUND, ("silent", "late", "fill"), STUBBORN)),
        )
        self.children = set()
        self.quoted = {}  # by symbol
        self.published = set()  # every side that it has ever shown
        self.due = []  # when, and what to send
        self.owed = set()  # the executions that the exchange must come to hear of

    def on_logon(self, message):
        self.quoted = {}
        reset = message.get("141") == "Y"
        if reset:
            self.sent, self.next_in = [], 1
        self.send("A", "98=0|108=10|" + "141=Y|" * reset)

    def quote(self):
        dice, flow = self.dice, self.flow
        if not self.is_up:
            return
        bid, symbol = (
            dice.randint(-4, 0) if dice.random() < 0.85 else dice.randint(1, 3),
            dice.choice(flow.profile.symbols),
        )
        old, new = self.quoted.get(symbol), []
        for ticks in (bid, bid + dice.randint(1, 5)):
            new.append((flow.price(ticks), dice.choice((*flow.profile.sizes, 0)), "276=I|" * (dice.random() < 0.1)))
        self.quoted[symbol] = new
        self.published |= {(symbol, side, parse_price(price), size) for side, (price, size, _) in enumerate(new)}
        entries = [f"269={side}|270={price}|271={size}|{manual}" for side, (price, size, manual) in enumerate(new)]
        sale = f"279=0|269=2|55={symbol}|270={flow.price(dice.randint(-3, 3))}|271=100|" * (dice.random() < 0.3)
        sale += "277=C|" * bool(sale and dice.random() < 0.15)
        if old is None or dice.random() < 0.4:
            self.send("W", f"55={symbol}|268=2|{''.join(entries)}")
            changes = []
        else:  # each side's old price goes and its new one comes, all in one message
            changes = []
            for side, entry in enumerate(entries):
                changes += [
                    f"279=2|269={side}|55={symbol}|270={old[side][0]}|",
                    f"279=0|{entry[:6]}55={symbol}|{entry[6:]}",
                ]
        changes += [sale] if sale else []
        if changes:
            self.send("X", f"268={len(changes)}|{''.join(changes)}")

    def keep_time(self):
        now_ns = self.clock.now_ns
        due, self.due = [each for each in self.due if each[0] <= now_ns], [e for e in self.due if e[0] > now_ns]
        for _, kind, fields in due:
            self.send(kind, fields)

    def on_message(self, message):
        if message["35"] == "V":
            self.quote()
        elif message["35"] == "D":
            assert message["11"] not in self.children, f"{self.name} was sent a child twice: {message}"
            self.children.add(message["11"])
            self._answer(message, self.dice.choice(self.manners))
            self.keep_time()

    def _answer(self, child, manner):
        size, name = int(child["38"]), child["11"]
        due_ns = self.clock.now_ns + (1500 if manner == "late" else self.dice.choice((0, 0, 20, 300))) * MILLISECOND
        head = f"37=1|11={name}|55={child['55']}|54={child['54']}|6=0|"
        shares = {
            "partial": size // 2,
            "too_many": size + 100,
            "decline": 0,
            "silent": 0,
            "reject": 0,
            "garble": 0,
        }.get(manner, size)
        price = child.get("44", self.flow.price(0))
        if manner == "bad_price":
            price = self.flow.price(9 if child["54"] == "1" else -9)
        if shares:
            fill = f"{head}17=f{name}|150=F|39={1 if shares < size else 2}|32={shares}|31={price}|14={shares}|151=0|"
            self.due += [(due_ns, "8", fill)] * (2 if manner == "twice" else 1)
            self.owed.add(f"f{name}")
        if manner == "rule":
            terms = self.dice.choice((f"150=H|32={shares}", f"150=G|32={max(1, shares // 2)}"))
            later_ns = due_ns + self.dice.choice((0, 400, 5000)) * MILLISECOND
            self.due.append((later_ns, "8", f"{head}17=r{name}|19=f{name}|{terms}|39=2|31={price}|14=0|151=0|"))
        if manner == "garble":
            self.due.append((due_ns, "j", f"372=D|379={name}|380=5|"))
        elif manner == "reject":
            self.due.append((due_ns, "j", f"372=D|379={name}|380=0|"))
        elif shares < size and manner != "silent":
            self.due.append((due_ns, "8", f"{head}17=c{name}|150=4|39=4|14={shares}|151=0|"))
