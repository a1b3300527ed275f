"""Replays only the stretches of the journal that concern an order, each from the mark before it."""

from bisect import bisect_right
from pathlib import Path

from exchange import sequencer
from exchange.market import Market
from exchange.snapshots.restore import restore
from gateways.history import mentions
from gateways.history.narrator import Narrator
from gateways.history.replay import Diverged, History
from gateways.history.story import Story
from gateways.journal import snapshots
from gateways.journal.directory import numbered


def explain(history: History, client_id: str, session: str = "") -> list[Story]:
    """One story for each order, or refused request, that has had this ClOrdID. Oldest first."""
    wanted = mentions.find(history.files, client_id.encode(errors="surrogateescape").decode("latin-1"), session)
    try:
        return _follow(history, Narrator(wanted), numbered(history.directory.marks, snapshots.MARK))
    except (Diverged, AssertionError):
        # A mark holds no finished orders or trades, which a duplicate ClOrdID or a ruling needs: replay without marks.
        return _follow(history, Narrator(wanted), [])


def _follow(history: History, narrator: Narrator, marks: list[tuple[int, Path]]) -> list[Story]:
    ahead, position = sorted(narrator.wanted.positions, reverse=True), -1
    while ahead:
        at = bisect_right(marks, ahead[-1], key=lambda mark: mark[0])
        base = next(snapshots.whole([mark for mark in marks[:at] if mark[0] > position][::-1]), None)
        if base is not None or position < 0:
            base = base or history.beginning()
            narrator.join(Market() if base is None else restore(base.market))
            position = 0 if base is None else base.position
        position = _replay(history, narrator, position, ahead)
    return narrator.stories()


def _replay(history: History, narrator: Narrator, position: int, ahead: list[int]) -> int:
    """Through the next mention, and on while an order could change without a report. Returns where it stopped."""
    market, watching = narrator.market, False
    for position, commit in history.commits(position):  # noqa: B020
        mentioned = bool(ahead) and ahead[-1] < history.files.end
        if mentioned or watching:
            for command in commit.commands:
                narrator.before(command)
                narrator.after(command, sequencer.apply(market, command))
        else:
            for command in commit.commands:
                sequencer.apply(market, command)
        if market.digest != commit.digest:
            raise Diverged(position)
        while ahead and ahead[-1] < history.files.end:
            ahead.pop()
        if (mentioned or watching) and not (watching := narrator.may_change_unreported()):
            return history.files.end
    ahead.clear()
    return history.files.end
