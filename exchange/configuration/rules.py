"""Between the [rules] table and a rulebook's typed rules.

The table is flat, and has every rulebook's keys whichever is in force. A rulebook reads the shared keys and its own.
"""

from typing import Any

import msgspec

from exchange.model.rules import Rules
from exchange.rulebooks.catalogue import RULEBOOKS


def rulebook_names() -> list[str]:
    return list(RULEBOOKS)


def default_rules(name: str) -> Rules:
    return RULEBOOKS[name].rules


def is_full_its_member(name: str) -> bool:
    return RULEBOOKS[name].is_full_its_member()


def any_rules() -> type[Rules]:
    """A type with every rulebook's keys, against which a whole table can be checked."""
    own = {
        field.name: (field.name, field.type, field.default)
        for rulebook in RULEBOOKS.values()
        for field in msgspec.structs.fields(rulebook.rules)
        if field.name not in Rules.__struct_fields__
    }
    return msgspec.defstruct("Rules", list(own.values()), bases=(Rules,), frozen=True, kw_only=True)  # type: ignore[return-value]


def table_of(rules: Rules) -> dict[str, Any]:
    table: dict[str, Any] = msgspec.to_builtins(rules)
    return table | _other_rulebooks_keys(rules)


def rules_from(table: dict[str, Any]) -> Rules:
    """Raises msgspec.ValidationError for a rulebook, a key or a value that this release does not know."""
    if table.get("name") not in RULEBOOKS:
        raise msgspec.ValidationError(f"unknown rulebook {table.get('name')!r}")
    msgspec.convert(table, any_rules())
    defaults = default_rules(table["name"])
    others = _other_rulebooks_keys(defaults)
    # A table that an earlier release stored lacks the keys that came later.
    whole = msgspec.to_builtins(defaults) | table
    return msgspec.convert({key: value for key, value in whole.items() if key not in others}, type(defaults))


def _other_rulebooks_keys(rules: Rules) -> dict[str, Any]:
    """With their defaults."""
    return {
        key: getattr(rulebook.rules, key)
        for rulebook in RULEBOOKS.values()
        for key in rulebook.rules.__struct_fields__
        if key not in rules.__struct_fields__
    }
