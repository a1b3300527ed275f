"""The lines of a scenario file. docs/scenarios.md describes them."""

import difflib
import re
from collections.abc import Callable
from dataclasses import dataclass
from decimal import Decimal
from pathlib import Path
from typing import Any

from gateways.fix import tags
from gateways.scenarios.patterns import code_named, read_terms, words_of
from gateways.settings import tomlfiles
from gateways.support import textfiles
from gateways.support.calendar import moment_in
from gateways.support.errors import UserError

# Each form, and the method of Player that acts on it. The first form that fits a line is taken.
SET_UP = {
    "rulebook {name}": "rulebook",
    "config {keys}": "config",
    "start {moment}": "start",
    "instrument {name} {keys}": "instruments",
    "session {name} {keys}": "sessions",
    "client {name} {keys}": "clients",
    "firm {name} {keys}": "firms",
    "venue {name} {keys}": "venues",
}
FORMS = {
    **SET_UP,
    "symbol {name}": "use_symbol",
    "clock {moment}": "set_clock",
    "wait {seconds}": "wait",
    "restart": "restart",
    "operator cannot {command} {saying}": "fail_to_operate",
    "operator {command}": "operate",
    "book {bid} / {ask}": "check_book",
    "{who} {side} {shares} at {price} as {name} {terms}": "enter",
    "{who} crosses {shares} at {price} as {name} {terms}": "cross",
    "auction {indication}": "check_auction",
    "{who} makes {bid} / {ask} as {name}": "make_market",
    "{who} purges": "purge",
    "{who} cancels {name}": "cancel",
    "{who} replaces {name} with {shares} at {price} {terms}": "replace",
    "{who} sends raw {text}": "send_raw",
    "{who} sends {kind} {terms}": "send",
    "{who} wires {text}": "wire",
    "{who} expects nothing": "expect_nothing",
    "{who} expects disconnect": "expect_disconnect",
    "{who} expects {kind} {terms}": "expect",
    "{who} awaits {kind} {terms}": "await_message",
    "{who} connects": "connect",
    "{who} logs on": "log_on",
    "{who} logs out": "log_out",
    "{who} disconnects": "disconnect",
    "{who} misbehaves {keys}": "misbehave",
    "{venue} quotes {bid} / {ask} {manual}": "quote",
    "{venue} prints {shares} at {price}": "print_trade",
    "{name} is {state} {fills} {saying}": "check_order",
}
NUMBER = r"-?(?:\d+\.?\d*|\.\d+)"
STATES = {
    "open": ("new", "partially_filled", "replaced"),
    "pending": ("pending_cancel", "pending_replace", "pending_new"),
    "filled": ("filled",),
    "cancelled": ("canceled",),
    "canceled": ("canceled",),
    "expired": ("expired", "done_for_day"),
    "rejected": ("rejected",),
}
SIDES = {"buys": "1", "sells": "2", "shorts": "5"}


def _keys(text: str) -> dict[str, Any]:
    return tomlfiles.from_words(words_of(re.sub(r" *= *", "=", text)))


def _level(text: str) -> tuple[Decimal, int | None] | str:
    price, _, size = text.lower().replace(" ", "").partition("x")
    return text if text in ("-", "*") else (Decimal(price), None if size == "*" else int(size))


def _fills(text: str) -> list[tuple[int, Decimal, str]]:
    parts = ([*word.split("@"), ""] for word in text.split())
    return [(int(part[0]), Decimal(part[1]), part[2]) for part in parts]


LEVEL = rf"{NUMBER} ?x ?(?:\d+|\*)|-|\*"
# What each slot matches, and what its text becomes. Those that may be empty come with their space.
SLOTS: dict[str, tuple[str, Callable[[str], Any]]] = {
    "who": (r"\S+", str),
    "venue": (r"\S+", str),
    "name": (r"\S+", str),
    "side": ("|".join(SIDES), lambda text: SIDES[text.lower()]),
    "shares": (NUMBER, str),
    "price": (f"{NUMBER}|market", lambda text: None if text.lower() == "market" else text),
    "kind": (r"\S+", lambda text: code_named(tags.MsgType, text)),
    "command": (".+?", words_of),
    "text": (".+", str),
    "moment": (r"\d.*", moment_in),
    "seconds": (r"\d+\.?\d*", str),
    "bid": (LEVEL, _level),
    "ask": (LEVEL, _level),
    "indication": (rf"none|(?:{NUMBER}|-) matched \d+ imbalance \d+", lambda text: text.lower().split()[::2]),
    "state": ("|".join(STATES), str.lower),
    "terms": ("(?: .*)?", read_terms),
    "keys": ("(?: .*)?", _keys),
    "manual": ("(?: manual)?", bool),
    "fills": (rf"(?: \d+@{NUMBER}(?:@\S+)?)*", _fills),
    "saying": ("(?: saying .+)?", lambda text: text[len(" saying ") :].strip('"')),
}


def _compile(form: str) -> re.Pattern[str]:
    def slot(found: re.Match[str]) -> str:
        pattern = SLOTS[found[2]][0]
        return f"{'' if pattern.startswith('(?: ') else found[1]}(?P<{found[2]}>{pattern})"

    return re.compile(re.sub(r"( ?)\{(\w+)\}", slot, form), re.IGNORECASE)


COMPILED = {form: _compile(form) for form in FORMS}


@dataclass
class Step:
    number: int
    line: str
    action: str
    slots: dict[str, Any]


@dataclass
class Scenario:
    path: Path
    title: str
    steps: list[Step]


def read(path: Path) -> list[Scenario]:
    """Lines before the first `scenario` belong to all of the file's scenarios."""
    shared: list[Step] = []
    scenarios: list[Scenario] = []
    for number, written in enumerate(textfiles.read_text(path, legacy=True).split("\n"), 1):
        line = _tidy(written)
        if line.lower().partition(" ")[0] == "scenario":
            scenarios.append(Scenario(path, line.partition(" ")[2] or f"line {number}", list(shared)))
        elif line:
            try:
                (scenarios[-1].steps if scenarios else shared).append(_step(number, line))
            except ValueError as error:
                raise UserError(f"{path}, line {number}: {error}") from None
    scenarios = scenarios or [Scenario(path, path.stem, shared)]
    for scenario in scenarios:
        if all(step.action in SET_UP.values() for step in scenario.steps):
            raise UserError(f"{path}: the scenario {scenario.title} has no steps")
    return scenarios


def _tidy(line: str) -> str:
    if re.match(r"\s*[^#\s]\S*\s+sends\s+raw\s", line):
        return " ".join(line.split(None, 3))
    line = line.translate({0x201C: '"', 0x201D: '"', 0x200B: None})
    # A comment starts at a # that stands outside quotes, at the start of a word.
    line = re.sub(r'("[^"]*")|(?:^|\s)#.*', lambda found: found[1] or "", line)
    return re.sub(r'("[^"]*")|\s+', lambda found: found[1] or " ", line).strip()


def _step(number: int, line: str) -> Step:
    for form, pattern in COMPILED.items():
        if found := pattern.fullmatch(line):
            return Step(number, line, FORMS[form], {k: SLOTS[k][1](v) for k, v in found.groupdict().items()})
    raise ValueError(f"cannot read `{line[:80]}`{_nearest_form(line)}")


def _nearest_form(line: str) -> str:
    by_verb: dict[str, str] = {}
    for form in FORMS:
        shown = re.sub(r"\{(\w+)\}", lambda found: found[1].upper(), form)
        verb = next(word for word in form.split() if word == "{side}" or "{" not in word)
        for each in SIDES if verb == "{side}" else [verb]:
            by_verb[each] = shown.replace("SIDE", each).replace("TERMS", "[Field=value …]")
    verbs = (verb for word in line.lower().split()[1::-1] for verb in difflib.get_close_matches(word, by_verb, 1, 0.7))
    return next((f"; the form is `{by_verb[verb]}`" for verb in verbs), "; `roundlot manual scenarios` lists the lines")
