"""Replays only the stretches of the journal that concern an order, each from the mark before it.

A replay shows more than the records do, such as a series' state. Where it differs from them, the story is told from the
records alone.
"""

from bisect import bisect_right
from contextlib import suppress
from pathlib import Path

from exchange import sequencer
from exchange.decisions.recorder import record
from exchange.events import RESTATED, Report
from exchange.market import Market
from exchange.model.packer import Packer
from exchange.snapshots.restore import restore
from gateways.history import mentions
from gateways.history.narrator import Narrator
from gateways.history.replay import History
from gateways.history.story import Story
from gateways.journal import snapshots
from gateways.journal.directory import numbered
from gateways.journal.records import Commit
from gateways.recovery.commits import is_as_recorded, is_format_1


def explain(history: History, client_id: str, session: str = "") -> list[Story]:
    """One story for each order, or refused request, that has had this ClOrdID. Oldest first."""
    wanted = mentions.find(history.files, client_id.encode(errors="surrogateescape").decode("latin-1"), session)
    marks = numbered(history.directory.marks, snapshots.MARK)
    # A mark holds no finished orders or trades, which a duplicate ClOrdID or a ruling needs: try again without marks.
    for starts in [marks, []] if marks else [marks]:
        with suppress(_Differs):
            return _follow(history, Narrator(wanted), starts)
    return _from_records(history, Narrator(wanted))


class _Differs(Exception):
    pass


def _from_records(history: History, narrator: Narrator) -> list[Story]:
    told = None
    for follower, position, content, commit in history.followed(history.beginning()):
        if follower.told is not told:
            told = follower.told
            narrator.join(told.market)
        for command, decisions in follower.read(position, content, commit):
            narrator.before(command)
            narrator.after(command, follower.apply(command, decisions))
    return narrator.stories()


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
    for _, commit in history.commits(position):
        mentioned = bool(ahead) and ahead[-1] < history.files.end
        try:
            alike = _narrate(narrator, commit) if mentioned or watching else _pass_over(market, commit)
        except Exception as error:  # the writer's engine did not fail here
            raise _Differs from error
        if not alike:
            raise _Differs
        while ahead and ahead[-1] < history.files.end:
            ahead.pop()
        if (mentioned or watching) and not (watching := narrator.may_change_unreported()):
            return history.files.end
    ahead.clear()
    return history.files.end


def _narrate(narrator: Narrator, commit: Commit) -> bool:
    market = narrator.market
    made = Packer()
    for command in commit.commands:
        narrator.before(command)
        caused = sequencer.apply(market, command)
        record(made, market, command, caused)
        narrator.after(command, caused)
        # Format 1's digest leaves out a restated price.
        if is_format_1(commit) and any(isinstance(event, Report) and event.kind == RESTATED for event in caused):
            return False
    return is_as_recorded(market, commit, made)


def _pass_over(market: Market, commit: Commit) -> bool:
    for command in commit.commands:
        sequencer.apply(market, command)
    return market.digest == commit.digest
