"""ITS, OptiMark and the offerings: their orders, and what members, venues and the operator say about them."""

from exchange.commands import facilities
from exchange.model.prices import CENT

from .clock import MILLISECOND
from .markets import SESSIONS, VENUES
from .orders import AT_MARKET, Draft, cross, order_type

CYCLE_NS = 90_000 * MILLISECOND


def grid(d):
    sign, size = 1 if d.buys else -1, d.dice.choice((1000, 2000, 5000))
    full = sign * d.dice.randint(-3, 3)
    points = f"{d.flow.price(full)}@1 {d.flow.price(full + 2 * sign)}@0.{d.dice.randint(1, 9)}"
    rows = f"1000-1000 {points}" + (f"; 1100-{size} {points}" if size > 1000 else "")
    fields = {38: size, 44: d.flow.price(full + 2 * sign), 9410: d.dice.choice((rows, rows, None))}
    return fields | {528: d.dice.choice("AP")} | (AT_MARKET if d.dice.random() < 0.15 else {})


ORDERS = {
    "PROFILE": order_type("PROFILE", more=grid),
    "EXEMPT_PROFILE": order_type("EXEMPT_PROFILE", more=grid),
    "ITS_COMMITMENT": order_type(
        "ITS_COMMITMENT",
        more=lambda d: {100: d.dice.choice(VENUES), 9411: d.dice.choice((1, None))} | d.dice.choice(({}, AT_MARKET)),
    ),
    "ITS_RESPONSE": order_type("ITS_RESPONSE", True, lambda d: {100: d.dice.choice(VENUES)}),
    "SPECIAL_OFFERING": order_type("SPECIAL_OFFERING", more=lambda d: AT_MARKET | {54: 1}),
    "EXCHANGE_DISTRIBUTION": cross(lambda d: {9400: "EXCHANGE_DISTRIBUTION", 528: "A"}),
}


class Facilities:
    def __init__(self, run):
        self.run, self.dice, self.flow = run, run.dice, run.flow

    def happen(self):
        if self.run.rulebook == "nsx":
            self.commit()
            return
        happenings = (self.enter, self.commit, self.venue_wire, self.member_wire, self.operate, self.offer, self.cycle)
        self.dice.choices(happenings, (12, 2, 8, 4, 2, 2, 1))[0]()

    def enter(self):
        draft, name = Draft(self.flow, self.dice), self.dice.choice([*ORDERS, "PROFILE", "PROFILE"])
        ORDERS[name](draft)
        draft.types = [name]
        self.run.clients[draft.sender].enter(draft)

    def commit(self):
        venue, d = self.dice.choice(self.run.venues), Draft(self.flow, self.dice)
        priced = self.dice.choice((f"40=2|44={self.price()}|", "40=1|"))
        head = f"11=c{self.dice.getrandbits(40)}|60={self.run.clock.stamp}|"
        venue.send("D", f"{head}55={d.fields[55]}|54={d.fields[54]}|38={d.size}|{priced}")

    def venue_wire(self):
        dice, venue, its = self.dice, self.dice.choice(self.run.venues), self.state().its
        symbol = dice.choice([*its.openings, self.symbol()])
        sides = [
            f"{dice.choice(('BUY', 'SELL'))} {dice.choice((100, 500))} {dice.choice('AP')} {self.price()}" for _ in "12"
        ]
        texts = [f"RES {symbol} {' '.join(sides)}"] * (1 + 8 * bool(its.openings))
        texts += [f"IND {symbol} {self.flow.price(-4)}-{self.flow.price(4)}", f"CXL {symbol}", f"CFM {symbol}"]
        texts += [f"LOCK {symbol} {side} {dice.choice(('SHIP', 'UNLOCK'))}" for side in ("BID", "OFFER")]
        texts += [f"RPT {o.symbol} {self.price()} BOUGHT 200 SOLD 200" for o in its.away_openings if o.response]
        texts += [f"TT {c.symbol} {c.price / 10**6}" for c in its.trade_throughs[-4:] if c.venue == venue.name] * 2
        self.wire(venue, dice.choice(texts))

    def member_wire(self):
        dice, its, symbol = self.dice, self.state().its, self.symbol()
        low = dice.choice((0, -10))
        wires = [("M", f"IND {symbol} {self.flow.price(low)}-{self.flow.price(low + 10)}"), ("M", f"CXL {symbol}")]
        wires += [(dice.choice("AB"), f"LOCK {dice.choice(VENUES)}/{symbol} BID SHIP")]
        wires += [(g.sessions[0], f"TT {g.venue}/{g.symbol} {g.price / 10**6}") for g in its.grievances[-1:]]
        for case in its.cases:
            if case.status == "electing":
                wires += [(case.session, f"{word} {case.symbol} {case.number}") for word in ("SAT", "SAT", "COR")]
        sender, text = dice.choice(wires)
        self.wire(self.run.clients[sender], text)

    def operate(self):
        """The market itself refuses what it may not approve."""
        dice, symbol, price = self.dice, self.symbol(), (self.flow.middle_cents - self.dice.randint(0, 6)) * CENT
        offering = facilities.ApproveOffering(symbol, dice.choice("CD"), 1000, price, CENT, allotments={"A": 300})
        offering.below_bid, offering.may_offer, offering.stabilizes = True, dice.random() < 0.7, dice.random() < 0.5
        choices = [
            *(offering, offering, offering),
            facilities.ApproveDistribution(symbol, "A", 12_000, ["B"]),
            facilities.EndSale(symbol, dice.choice(("offering", "stabilizing", "distribution"))),
            facilities.Relief(dice.choice(("", *VENUES)), dice.random() < 0.3),
            facilities.SuspendCycles(dice.choice(("", symbol)), dice.random() < 0.3),
        ]
        self.run.process.submit(dice.choice(choices))
        self.offer()

    def offer(self):
        for symbol, offering in self.state().offerings.offerings.items():
            if not offering.order and offering.terms.session in SESSIONS:
                draft, terms = Draft(self.flow, self.dice), offering.terms
                draft.set(
                    {9400: "SPECIAL_OFFERING", 55: symbol, 54: 2, 38: terms.shares, 44: terms.price / 10**6, 59: 0}
                )
                draft.types = []
                self.run.clients[terms.session].enter(draft)

    def cycle(self):
        """Cycles fall on multiples of 90 seconds."""
        self.run.jump_to((self.run.clock.now_ns + 3000 * MILLISECOND) // CYCLE_NS * CYCLE_NS + CYCLE_NS)

    def state(self):
        return self.run.process.market.facilities.state

    def symbol(self):
        return self.dice.choice(self.flow.profile.symbols)

    def price(self):
        return self.flow.price(self.dice.randint(-3, 3))

    def wire(self, party, text):
        party.send("B", f"148={text}|33=1|58=ITS|")
