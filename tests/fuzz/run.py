"""One seed: odd values among ordinary trading, then snapshots, restarts, the journal's readers and two midnights."""

import asyncio
import io
import logging
import random
import shutil
import socket
import tempfile
from collections import Counter
from functools import partial
from pathlib import Path

import msgspec
import structlog
from simulation import operations
from simulation.clock import SimulatedClock
from simulation.markets import FACILITIES, PROFILES, SESSIONS, VENUES
from simulation.orders import Flow
from simulation.process import Process, state_hash
from structlog.testing import ReturnLoggerFactory

from exchange import invariants
from exchange.commands import MassCancel
from exchange.model.prices import MAX_PRICE
from exchange.model.terms import MAX_QUANTITY
from exchange.model.timers import SECOND
from exchange.snapshots.capture import capture
from gateways.admin import site
from gateways.admin.catalogue import OPERATIONS
from gateways.audit.journal import audit_journal
from gateways.fix import tags
from gateways.fix.dictionary import TABLES, field_specs
from gateways.history import export
from gateways.history.replay import History

from . import markets, messages, routes, values
from .party import Party

MARKETS = len(PROFILES) * len(TABLES)  # so many seeds in a row take each rulebook in each FIX version
CHECK_EVERY = 40  # messages


def fuzz(seed, share=1.0):
    """Tries that share of the fields. Returns counts of what was tried, and raises if anything is amiss."""
    before = structlog.get_config()
    structlog.configure(logger_factory=ReturnLoggerFactory(), processors=[structlog.processors.JSONRenderer()])
    logging.disable(logging.ERROR)  # aiohttp logs each request that it cannot parse
    try:
        with tempfile.TemporaryDirectory(prefix="roundlot-") as folder:
            return Run(seed, Path(folder), share).play()
    finally:
        logging.disable(logging.NOTSET)
        structlog.configure(**before)


def _format(tag):
    return field_specs()[tag].format if tag in field_specs() else "text"


class Run:
    def __init__(self, seed, folder, share):
        dice = self.dice = random.Random(seed)
        rulebook, version = list(PROFILES)[seed % len(PROFILES)], list(TABLES)[seed // len(PROFILES) % len(TABLES)]
        self.folder, self.share, self.counts = folder / "data", share, Counter()
        self.facilities, profile = rulebook in FACILITIES, markets.profile(rulebook, dice)
        document = markets.document(rulebook, profile, self.facilities, dice)
        self.settings = markets.with_extremes(document, folder, dice, share * 5, self.counts)
        self.boldness = dice.choice((0, 0.1, 0.4))  # the share of ordinary messages with prices and sizes at a bound
        # One symbol trades a million dollars above the other, so that a spread's credit is as large as a price.
        self.dear_symbol = profile.middle_cents < 10_000 and dice.random() < 0.5 and profile.symbols[-1]
        self.clock = SimulatedClock(0)
        self.flow = Flow(rulebook, self.clock, dice)
        self.flow.profile, self.flow.middle_cents = profile, profile.middle_cents
        self.order_types = messages.order_types(self.flow, self.facilities)
        self.clients = {name: Party(self, name, version) for name in [*SESSIONS, "COPY"]}
        self.venues = [Party(self, name, "FIX.4.4", is_venue=True) for name in VENUES]
        self.parties = [*self.clients.values(), *self.venues]
        self.process, self.last_input, self.names = None, None, 0

    def play(self):
        try:
            self.start()
            self.fuzz_messages()
            self.restart()
            asyncio.run(self.fuzz_routes())
            for _ in range(2):
                self.restart()
                self.advance(self.process.market.day.end_ns + 10 * 3600 * SECOND - self.process.market.now_ns)
                for _ in range(10):
                    self.trade()
            self.restart(from_snapshot=False)
            self.read_journal()
        except BaseException as error:
            error.add_note(f"the last input was {ascii(self.last_input)[:1000]}")
            raise
        finally:
            if self.process is not None:
                self.process.release()
        return self.counts

    # FIX

    def fuzz_messages(self):
        wires = messages.WIRES if self.facilities else messages.WIRES[:1]
        examples = [partial(self.new_order, generate) for generate in self.order_types]
        examples += [partial(self.from_client, text) for text in messages.SESSION + messages.CLIENTS + wires]
        examples += [partial(self.from_venue, text) for text in messages.SESSION + messages.VENUES + wires]
        cases = []
        for example in examples:
            party, kind, pairs = example()
            used = [tag for tag, _ in pairs]
            cases += [(example, tag, used[:at].count(tag)) for at, tag in enumerate(used)] * 2
            cases += [(example, tag, 0) for tag in messages.optional_tags(party.version, kind) if tag not in used]
        for example, tag, repeat in self.some_of(cases):
            self.send(*example(), tag, repeat)
            self.counts["fields"] += 1
            if self.dice.random() < 0.6:
                self.trade()
            if self.counts["fields"] % CHECK_EVERY == 0:
                self.check()

    def new_order(self, generate):
        sender, kind, pairs = messages.order(self.flow, generate, self.name())
        return self.clients[sender], kind, pairs

    def from_client(self, text):
        senders = "MS" if text[0] in "SiZB" else "D" if text[0] == "8" else list(self.clients)
        return self.filled_in(self.clients[self.dice.choice(senders)], text)

    def from_venue(self, text):
        return self.filled_in(self.dice.choice(self.venues), text)

    def filled_in(self, party, text):
        """With the names of an order and a child that are open, where there are any."""
        dice, flow, market = self.dice, self.flow, self.process.market
        facts = {"symbol": dice.choice(flow.profile.symbols), "side": dice.choice("12"), "original": "x", "order": 1}
        if not party.is_venue and (orders := list(market.participants[party.name].open.values())):
            order = dice.choice(orders)
            facts = {"symbol": order.book.symbol, "side": 1 if order.buys else 2, "order": order.id}
            facts["original"] = order.client_id.replace("|", "")
        child = next((c.id for c in reversed(market.children.values()) if c.venue == party.name or c.contra), 1)
        facts |= {"child": f"R-{child}", "delivery": child, "child_seq": party.session.next_out - 1}
        facts |= {"name": self.name(), "now": self.clock.stamp, "next_seq": party.session.next_in + 1}
        facts |= {"size": dice.choice(flow.profile.sizes), "price": flow.price(dice.randint(-3, 3))}
        facts |= {"bid": flow.price(dice.randint(-3, 0)), "ask": flow.price(dice.randint(1, 3))}
        return party, *messages.parse(text.format(**facts))

    def send(self, party, kind, pairs, odd_tag=0, repeat=0):
        """`odd_tag`, in its use number `repeat`, gets an odd value or is left out."""
        if kind == "A" and self.dice.random() < 0.7:
            party.connect()
        else:
            party.log_on()
        pairs = party.header(kind, 1 if kind == "A" else 0) + pairs
        if self.dear_symbol and (tags.Symbol, self.dear_symbol) in pairs and kind != "AB":
            pairs = [(tag, f"10000{value:0>5}" if _format(tag) == "price" else value) for tag, value in pairs]
        if not odd_tag and self.dice.random() < self.boldness:
            pairs = [(tag, self.perhaps_at_a_bound(tag, value)) for tag, value in pairs]
        if odd_tag:
            places = [at for at, (tag, _) in enumerate(pairs) if tag == odd_tag][repeat:]
            odd = (odd_tag, values.for_field(self.dice, _format(odd_tag), pairs[places[0]][1] if places else None))
            if places:
                pairs[places[0] : places[0] + 1] = [odd] * self.dice.choices((1, 0, 2), (20, 1, 1))[0]
            else:
                pairs.insert(5 if messages.is_header(party.version, odd_tag) else len(pairs), odd)
        self.last_input = (party.name, pairs)
        party.write(pairs)
        self.counts["messages"] += 1

    def perhaps_at_a_bound(self, tag, value):
        return values.at_a_bound(self.dice, _format(tag), value) if self.dice.random() < 0.5 else value

    def replacement(self):
        """Of any open order or side of a quote, by an order of any type."""
        party, _, request = self.from_client(self.dice.choice(messages.CLIENTS[2:4]))
        _, kind, terms = self.new_order(self.dice.choice(self.order_types))
        kept = [(tag, value) for tag, value in request if tag in (37, 41, 54, 55)]
        return party, "G", kept + [pair for pair in terms if pair[0] not in (54, 55)] if kind == "D" else request

    def trade(self):
        """Something ordinary, so that odd input meets quotes, children, auctions and timers."""
        dice, choice = self.dice, self.dice.random()
        if choice < 0.1:
            self.send(*self.replacement())
        elif choice < 0.6:
            self.send(*self.new_order(dice.choice((lambda draft: None, dice.choice(self.order_types)))))
        elif choice < 0.7:
            self.send(*self.from_client("S 117={name}|" + messages.QUOTE))
        elif choice < 0.75:
            self.send(*self.from_client(dice.choice(messages.CLIENTS + messages.WIRES)))
        elif choice < 0.9:
            self.send(*self.from_venue(dice.choice(messages.VENUES[:4] * 3 + messages.WIRES)))
        else:
            self.advance(dice.choice((1, 3, 10, 30, 600)) * SECOND // 10)

    # HTTP

    async def fuzz_routes(self):
        cases = [(operation, key) for operation in OPERATIONS.values() for key in routes.keys(operation)]
        with socket.create_server(("127.0.0.1", 0)) as listener:
            async with site.serving(self.process.exchange, listener, "t", lambda application: None):
                for operation, key in self.some_of(cases * 2):
                    given = routes.changed(routes.valid(operation, self.http_facts()), key, values.for_key(self.dice))
                    await self.call(listener, operation, given)
                    self.counts["keys"] += 1
                    operation = self.dice.choice(list(OPERATIONS.values()))
                    await self.call(listener, operation, routes.valid(operation, self.http_facts()))
                    self.trade()
                    if self.counts["keys"] % 10 == 0:
                        self.check()

    def http_facts(self):
        market = self.process.market
        day = str(market.day.date)
        facts = {"symbol": self.dice.choice(list(market.books)), "session": self.dice.choice("AM"), "venue": "X"}
        facts |= {"firm": "F", "trade": market.last_trade_id, "shares": 10_000, "client_id": f"n{self.names}"}
        return facts | {"ex_date": f"{day[:4]}-{day[4:6]}-{day[6:]}"}

    async def call(self, listener, operation, given):
        if operation.verb == "venue-faults":
            self.venues[0].hang_up()  # or the exchange would wait for its answer
        self.last_input = request = routes.request(operation, given, self.dice)
        reader, writer = await asyncio.open_connection(*listener.getsockname())
        writer.write(request)
        answer = await reader.read()
        writer.close()
        await writer.wait_closed()
        self.clock.set(self.process.market.now_ns)
        self.carry()
        assert answer[9:10] in (b"2", b"4"), answer[:300]
        self.counts["requests"] += 1

    # The exchange

    def start(self):
        self.process = Process(self.settings, self.folder, self.clock)
        self.process.processor.checks_invariants = False  # `check` does it, less often
        self.process.exchange.open()
        self.clock.set(self.process.market.now_ns)

    def restart(self, from_snapshot=True):
        for party in self.parties:
            party.hang_up()
        self.check()
        self.process.snapshots.write()
        before = state_hash(self.process.market)
        self.process.files.close()
        self.process.release()
        if not from_snapshot:
            shutil.rmtree(self.folder / "snapshots")
        self.start()
        assert self.process.recovered[1] == before, "the restart has reached another state"
        self.counts["restarts"] += 1

    def read_journal(self):
        for source, columns in export.KINDS.values():
            out = io.StringIO()
            export.write(out, source(History(str(self.folder))), columns, as_csv=True)
            assert out.getvalue().replace("\r\n", "").isprintable()
        self.counts["trades"] = audit_journal(str(self.folder)).trades

    def check(self):
        """Then lift what would keep later input from reaching the book."""
        market = self.process.market
        self.carry()
        invariants.check(market)
        msgspec.msgpack.encode(capture(market))
        for order in market.open_orders():
            assert 0 <= order.price <= MAX_PRICE and 0 < order.quantity <= MAX_QUANTITY, order.client_id
        for command in operations.undoing(market):
            self.process.submit(command)
        for owner in market.participants.values():
            if len(owner.open) > 25:
                self.process.submit(MassCancel(owner.session, "mass_cancel"))
        self.carry()

    def advance(self, step_ns):
        self.last_input = f"{step_ns} ns later"
        self.process.manager.begin()
        self.process.processor.advance(self.process.market.now_ns + step_ns)
        self.clock.set(self.process.market.now_ns)
        self.carry()

    def carry(self):
        self.process.end_turn()
        while sum(party.connection.carry() for party in self.parties if party.connection is not None):
            self.process.end_turn()

    def name(self):
        self.names += 1
        return f"n{self.names}"

    def some_of(self, cases):
        return self.dice.sample(cases, round(len(cases) * self.share))
