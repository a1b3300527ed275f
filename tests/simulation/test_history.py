"""The journals of simulated days, read by their records, by the reports alone, and under rules that have changed."""

import pytest
from support.stored import copy_journal

from exchange import invariants
from gateways.history import export
from gateways.history.replay import History
from gateways.journal.directory import DataDirectory
from gateways.journal.log import FileLog
from gateways.recovery.replayer import Replayer
from simulation.checks import standing
from simulation.run import Run, quiet

pytestmark = pytest.mark.slow

CONFIGURE = 0
SEEDS = (0, 1, 2, 7, 4, 5, 10)  # runs whose outcome `with_other_rules` changes, so that a rebuild is needed


def recovered(folder):
    directory = DataDirectory(folder)
    replayer = Replayer(directory, FileLog(directory.journal, fsync=False))
    with quiet():
        replayer.recover()
    invariants.check(replayer.market)
    return replayer.market, replayer.was_rebuilt


def exported(folder, columns=None):
    tables = [list(source(History(str(folder)))) for source, _ in export.KINDS.values()]
    return [[{key: row[key] for key in row if key not in (columns or ())} for row in rows] for rows in tables]


def with_other_rules(commit):
    """To the engine that replays it, this is the same as a release in which those rules were corrected."""
    for command in commit[0]:
        if command[0] == CONFIGURE:
            command[1] |= {"session_open_orders": 2, "routes_by_default": not command[1]["routes_by_default"]}
    return commit


def played(seed, folder, with_answers=True):
    folder.mkdir()
    with quiet():
        Run(seed, folder, with_answers).play(checks_history=False)
    return folder


@pytest.mark.parametrize("seed", SEEDS)
def test_what_was_told_stands_under_other_rules(seed, tmp_path):
    folder = played(seed, tmp_path / "run")
    market, was_rebuilt = recovered(copy_journal(folder, tmp_path / "same", lambda commit: commit))
    told, tables = standing(market), exported(folder)
    assert not was_rebuilt

    changed = copy_journal(folder, tmp_path / "changed", with_other_rules)
    market, was_rebuilt = recovered(changed)
    assert (standing(market), exported(changed), was_rebuilt) == (told, tables, True)


@pytest.mark.parametrize("seed", SEEDS)
def test_what_was_told_stands_in_format_1(seed, tmp_path):
    folder = played(seed, tmp_path / "run", with_answers=False)  # no journal of format 1 has a dictated answer
    market, _ = recovered(copy_journal(folder, tmp_path / "same", lambda commit: commit))
    told, tables = standing(market), exported(folder)

    old = copy_journal(folder, tmp_path / "old", lambda commit: commit[:3])
    market, was_rebuilt = recovered(old)
    assert (standing(market), exported(old), was_rebuilt) == (told, tables, False)

    # Format 1 never said where an order rests, nor under which exception a trade was made.
    both = copy_journal(folder, tmp_path / "both", lambda commit: with_other_rules(commit)[:3])
    market, was_rebuilt = recovered(both)
    assert (standing(market)["orders"], was_rebuilt) == (told["orders"], True)
    unsaid = ["conditions", *export.ARRIVAL]
    assert exported(both, unsaid) == exported(folder, unsaid)
