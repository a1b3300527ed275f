"""Those who sell a block by offering or distribution may not work against it in the regular market."""

from exchange.commands import Command
from exchange.commands.facilities import ApproveDistribution, ApproveOffering
from exchange.events import Bulletin, Declined, Event
from exchange.facilities.vocabulary import SPECIAL_OFFERING
from exchange.model.prices import format_price
from exchange.model.terms import AGENCY, AT_MARKET
from exchange.snapshots.state import MarketState
from gateways.audit.findings import OFFERING
from gateways.audit.model import Check, Model
from gateways.audit.tickets import Ticket

Approval = ApproveOffering | ApproveDistribution


class Bans(Check):
    def __init__(self, model: Model) -> None:
        super().__init__(model)
        self._approved: dict[str, Approval] = {}
        self._before: dict[str, Approval] = {}  # in case this command's approval is declined
        self._effective: set[str] = set()

    def start_from(self, state: MarketState) -> None:
        if state.facilities is not None:
            offerings, distributions = state.facilities.offerings.offerings, state.facilities.offerings.distributions
            self._approved = {symbol: each.terms for symbol, each in offerings.items()}
            self._approved |= {symbol: each.terms for symbol, each in distributions.items()}
            self._effective = {symbol for symbol, each in offerings.items() if each.order}

    def begin(self, command: Command) -> None:
        self._before = self._approved
        if isinstance(command, ApproveOffering | ApproveDistribution):
            self._approved = self._approved | {command.symbol: command}

    def on_other(self, event: Event) -> None:
        if isinstance(event, Declined):
            self._approved = self._before
        elif isinstance(event, Bulletin) and event.why.reason.code == "offering_effective":
            self._effective.add(event.headline.split()[3])
        elif isinstance(event, Bulletin) and event.headline.endswith(" TERMINATED"):
            symbol = event.headline.split()[-2]
            self._approved.pop(symbol, None)
            self._effective.discard(symbol)

    def on_entry(self, ticket: Ticket) -> None:
        terms, firm = self._approved.get(ticket.symbol), self.listing.firm
        if terms is None or ticket.extras.order_type == SPECIAL_OFFERING or ticket.terms.client_id.startswith("ITS"):
            return
        own_firm = firm(ticket.terms.session)
        if isinstance(terms, ApproveOffering):
            is_offeror = own_firm == firm(terms.session) and terms.account in ("", ticket.terms.account)
            for_a_customer = ticket.terms.session != terms.session and ticket.extras.capacity == AGENCY
            allowed = terms.stabilizes if ticket.buys else terms.may_offer
            if ticket.symbol in self._effective and is_offeror and not (allowed or for_a_customer):
                self.findings.add(ticket, OFFERING, "the offeror entered it while its offering was open")
        elif ticket.buys and own_firm in map(firm, (terms.session, *terms.parties)):
            self._check_bid(ticket, terms)

    def _check_bid(self, ticket: Ticket, terms: ApproveDistribution) -> None:
        if ticket.extras.capacity == AGENCY and not (terms.account and ticket.terms.account == terms.account):
            return
        ceiling = min([price for price in self.model.sales.last(ticket.symbol) if price], default=0)
        if ticket.terms.session != terms.session or terms.account or not self.listing.makes(ticket):
            self.findings.add(ticket, OFFERING, "a party to the distribution bid for itself")
        elif ticket.quantity >= self.listing.round_lot(ticket.symbol) and not AT_MARKET < ticket.limit <= ceiling:
            self.findings.add(ticket, OFFERING, f"the distributing market maker bid above {format_price(ceiling)}")
