"""An order's story as data, and as text for a terminal."""

from msgspec import Struct

from gateways.support.textfiles import printable


class Level(Struct):
    price: str
    size: int


class VenueQuote(Struct):
    venue: str
    bid: str | None = None
    bid_size: int = 0
    ask: str | None = None
    ask_size: int = 0
    state: str = ""  # why it is not protected


class Nbbo(Struct):
    bid: str | None
    ask: str | None


class BookAndQuotes(Struct):
    """The market just before a request."""

    bids: list[Level]
    asks: list[Level]
    quotes: list[VenueQuote]
    nbbo: Nbbo


class Step(Struct):
    time: str
    kind: str
    text: str
    rule: str = ""
    venue: str = ""
    child: int = 0
    market: BookAndQuotes | None = None


class Story(Struct):
    session: str
    client_id: str
    client_ids: list[str]
    order: int | None
    symbol: str
    summary: str
    outcome: str
    steps: list[Step]


def as_text(story: Story) -> str:
    number = f", order {story.order}" if story.order else ""
    lines, day = [f"{' > '.join(story.client_ids)} from {story.session}{number}: {story.summary}"], ""
    for step in story.steps:
        if step.time[:10] != day:
            day = step.time[:10]
            lines += ["", day]
        lines.append(f"  {step.time[11:26]}  {step.kind:<9} {step.text}" + (f" ({step.rule})" if step.rule else ""))
        if step.market is not None:
            lines += [f"{'':<29}{line}" for line in _drawn(step.market)]
    return "\n".join(map(printable, [*lines, "", f"Outcome: {story.outcome}"]))


def _drawn(market: BookAndQuotes) -> list[str]:
    rows = [
        ("our bids", ", ".join(_sized(level.price, level.size) for level in market.bids) or "none"),
        ("our offers", ", ".join(_sized(level.price, level.size) for level in market.asks) or "none"),
        *((q.venue, f"{_sized(q.bid, q.bid_size)} / {_sized(q.ask, q.ask_size)}  {q.state}") for q in market.quotes),
        ("NBBO", f"{market.nbbo.bid or '-'} / {market.nbbo.ask or '-'}"),
    ]
    return [f"{name:<11} {text}".rstrip() for name, text in rows]


def _sized(price: str | None, size: int) -> str:
    return f"{price} x {size}" if price else "-"
