"""The cases of benchmarks/growth.py, measured in lines of Python run, which no load on the machine can change."""

import importlib
import sys

import pytest
from support.documents import ROOT

from exchange import sequencer
from exchange.rulebooks.catalogue import RULEBOOKS

pytestmark = [
    pytest.mark.slow,
    pytest.mark.large_book,
    pytest.mark.skipif(not sequencer.__file__.endswith(".py"), reason="compiled code runs no lines of Python"),
]


def lines_run(work):
    count, before = 0, sys.gettrace()

    def trace(frame, event, argument):
        nonlocal count
        count += 1
        return trace

    sys.settrace(trace)
    try:
        work()
    finally:
        sys.settrace(before)
    return count


@pytest.fixture
def growth(monkeypatch):
    monkeypatch.syspath_prepend(ROOT / "benchmarks")
    return importlib.import_module("growth")


@pytest.mark.parametrize("rulebook", RULEBOOKS)
def test_no_request_does_twice_the_work_for_ten_times_the_orders(growth, rulebook):
    ratios = {
        (name, probe): ratio
        for name, kind in growth.KINDS.items()
        for probe, ratio in growth.growth(rulebook, kind, 40, 2, lines_run).items()
    }
    assert len(ratios) > 80
    assert {case: ratio for case, ratio in ratios.items() if ratio >= 2} == {}


def test_every_kind_rests_under_some_rulebook(growth):
    for name, kind in growth.KINDS.items():
        assert any(growth.Bench(rulebook, kind).rest(2) for rulebook in kind.rulebooks), name
