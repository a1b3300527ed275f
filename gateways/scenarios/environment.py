"""The exchange that a scenario needs, from its set-up lines and the names it uses."""

from dataclasses import dataclass
from ssl import SSLContext
from typing import Any

from gateways.admin.client import AdminClient
from gateways.fix.dictionary import VERSIONS
from gateways.scenarios.language import Scenario
from gateways.settings import tomlfiles
from gateways.settings.addresses import Address
from gateways.settings.schema import ClockSettings, Settings
from gateways.support.calendar import on_day
from gateways.support.errors import UserError

NAME_KEYS = {"instruments": "symbol", "sessions": "comp_id", "firms": "name", "venues": "name"}
LISTENS = ("expect", "await_message", "expect_nothing", "expect_disconnect")
OUTSIDE_DOES = ("log_on", "log_out", "send", "expect", "await_message", "expect_nothing", "misbehave")


@dataclass
class Remote:
    """An exchange that is already running."""

    fix: Address
    target: str
    senders: dict[str, str]  # CompIDs, by the name that scenarios use
    version: str
    password: str
    admin: AdminClient | None
    tls: SSLContext | None = None


def version_named(name: str) -> str:
    version = VERSIONS.get(name.upper().removeprefix("FIX."), name.upper())
    if version not in VERSIONS.values():
        raise UserError(f"the FIX version must be one of {', '.join(VERSIONS)}, not {name}")
    return version


def settings_for(scenario: Scenario) -> tuple[Settings, dict[str, str]]:
    """The configuration, and the FIX version of each session that names one."""
    document: dict[str, Any] = {}
    lists: dict[str, dict[str, dict[str, Any]]] = {table: {} for table in NAME_KEYS}
    versions = {}
    for step in scenario.steps:
        name, keys, where = step.slots.get("name", ""), dict(step.slots.get("keys", {})), f"line {step.number}"
        if step.action == "rulebook":
            _merge(document, {"exchange": {"rulebook": name.lower()}})
        elif step.action == "start":
            _merge(document, {"clock": {"start": on_day(step.slots["moment"], ClockSettings().start)}})
        elif step.action == "config":
            _merge(document, keys)
        elif step.action == "clients":
            _merge(lists["sessions"].setdefault(name, {}), keys)
        elif step.action in lists:
            if step.action == "sessions" and "version" in keys:
                versions[name] = version_named(keys.pop("version"))
            _merge(lists[step.action].setdefault(name, {}), keys)
        elif "venue" in step.slots:
            lists["venues"].setdefault(step.slots["venue"], {})
        if keys:  # checked line by line, so that a mistake has a line number
            _convert(document, lists, f"{scenario.path}, {where}")
    for step in scenario.steps:
        if "who" in step.slots and step.slots["who"] not in lists["venues"] and step.action not in LISTENS:
            lists["sessions"].setdefault(step.slots["who"], {})
    known, outside = [*lists["sessions"], *lists["venues"]], outside_clients(scenario)
    for step in scenario.steps:
        who, where = step.slots.get("who"), f"{scenario.path}, line {step.number}"
        if who is not None and who not in known:
            raise UserError(f"{where}: no line makes {who} a session or a venue{tomlfiles.suggest(who, known)}")
        if who in outside and step.action not in OUTSIDE_DOES:
            raise UserError(f"{where}: {who} is an outside client: it logs on, sends, expects, awaits and logs out")
    lists["instruments"] = lists["instruments"] or {"ACME": {"previous_close": "50.00"}}
    return _convert(document, lists, str(scenario.path)), versions


def outside_clients(scenario: Scenario) -> list[str]:
    return [step.slots["name"] for step in scenario.steps if step.action == "clients"]


def _convert(document: dict[str, Any], lists: dict[str, dict[str, dict[str, Any]]], source: str) -> Settings:
    tables = {
        table: [{NAME_KEYS[table]: name} | keys for name, keys in named.items()] for table, named in lists.items()
    }
    return tomlfiles.convert(document | tables, Settings, source, strict=False)


def _merge(into: dict[str, Any], more: dict[str, Any]) -> None:
    for key, value in more.items():
        if isinstance(value, dict):
            into[key] = dict(into[key]) if isinstance(into.get(key), dict) else {}
            _merge(into[key], value)
        else:
            into[key] = value
