"""The set-up in force: the rules, the round lots and who is who."""

from exchange import commands
from exchange.commands import controls
from exchange.configuration.rules import rules_from
from exchange.model.instruments import Instrument
from exchange.model.members import Member
from exchange.model.rules import Rules
from exchange.model.terms import MARKET_MAKER, SELL_SHORT, SPECIALIST
from gateways.audit.tickets import Ticket


class Listing:
    def __init__(self) -> None:
        self.rules = Rules(name="")
        self.instruments: dict[str, Instrument] = {}
        self.members: dict[str, Member] = {}

    def follow(self, command: commands.Command) -> None:
        if isinstance(command, commands.Configure):
            self.rules = rules_from(command.rules)
            self.instruments |= {instrument.symbol: instrument for instrument in command.instruments}
            self.members |= {member.session: member for member in command.members}
        elif isinstance(command, commands.Enrol):
            self.members[command.member.session] = command.member
        elif isinstance(command, controls.ListInstrument):
            self.instruments[command.instrument.symbol] = command.instrument

    def round_lot(self, symbol: str) -> int:
        return 1 if self.rules.options else self.instruments[symbol].round_lot

    def member(self, ticket: Ticket) -> Member:
        return self.members[ticket.terms.session]

    def is_customer(self, ticket: Ticket) -> bool:
        return not (ticket.extras.non_customer or {MARKET_MAKER, SPECIALIST} & set(self.member(ticket).roles))

    def is_tick_tested(self, ticket: Ticket) -> bool:
        return ticket.terms.side == SELL_SHORT and self.rules.short_sale_test != "off"
