"""The configuration of a run: the simulation's, with some settings at their extremes."""

import msgspec
from simulation.markets import FACILITIES, PROFILES, SESSIONS, VENUES

from exchange.configuration.rules import default_rules
from exchange.model import facility_rules
from gateways.settings import schema, tomlfiles
from gateways.settings.loading import complete
from gateways.settings.setup import market_setup
from gateways.support.errors import UserError

from . import values

FACILITY_TABLES = {
    "its": facility_rules.ItsRules,
    "optimark": facility_rules.OptimarkRules,
    "offerings": facility_rules.OfferingRules,
}
# These would keep the run's own parties out.
KEPT = {"comp_id", "symbol", "password", "password_env", "password_file", "allow", "drop_copy", "simulated"}


def profile(rulebook, dice):
    """Ordinary prices and sizes, or the least or the greatest that the exchange takes."""
    plain = PROFILES[rulebook]
    cents = dice.choice((plain.middle_cents, plain.middle_cents, 60, 999_999_900))
    sizes = dice.choice((plain.sizes, plain.sizes, (100, 999_999_900, 999_999_900, 999_999_999)))
    tick_cents = 10 if plain.options else 1
    return plain._replace(
        middle_cents=cents + 100 * (plain.options and cents < 100), sizes=sizes, tick_cents=tick_cents
    )


def document(rulebook, profile, facilities, dice):
    sessions = [{"comp_id": name, "extensions": dice.random() < 0.5} | keys for name, keys in SESSIONS.items()]
    sessions[1]["risk"] = {"max_gross_exposure": "1000000000000", "price_collar_percent": "50"}
    sessions[3]["order_delivery"] = profile.order_delivery
    stock = {"previous_close": str(profile.middle_cents / 100), "listing": dice.choice(("exchange", "primary"))}
    return {
        "exchange": {"rulebook": rulebook},
        "rules": FACILITIES[rulebook](True) if facilities else {},
        "clock": {"mode": "manual", "start": f"2026-03-02T{dice.choice(('09:29:30', '10:00:00', '10:00:00'))}"},
        "journal": {"sync": "os"},
        "instruments": [{"symbol": s} | ({} if profile.options else stock) for s in dict.fromkeys(profile.symbols)],
        "sessions": [*sessions, {"comp_id": "COPY", "firm": "F", "drop_copy": True}],
        "venues": [{"name": name} for name in VENUES],
    }


def settings_of(document, folder):
    settings = tomlfiles.convert(document, schema.Settings, "the fuzzer", strict=False)
    complete(settings, folder)
    return settings


def with_extremes(document, folder, dice, share, counts):
    """Tries that share of the keys. A value must be refused clearly, or else be storable; a few of those stay in."""
    rules, accepted = document["rules"], []
    rules |= {name: {} if rules[name] is True else dict(rules[name]) for name in FACILITY_TABLES if name in rules}
    tables = [(rules[name], kind) for name, kind in FACILITY_TABLES.items() if name in rules]
    tables += [(rules, default_rules(document["exchange"]["rulebook"])), (document["clock"], schema.ClockSettings)]
    tables += [
        (document["instruments"][0], schema.InstrumentSettings),
        (document["sessions"][0], schema.SessionSettings),
    ]
    tables += [(document["sessions"][1]["risk"], schema.RiskSettings)]
    for table, kind in tables:
        for key in [key for key in kind.__struct_fields__ if key not in KEPT and dice.random() < share]:
            before, table[key] = dict(table), values.for_setting(dice, key)
            counts["settings"] += 1
            if "\\ud800" not in ascii(table[key]) and _is_accepted(document, folder):  # no file can hold a surrogate
                accepted.append((table, key, table[key]))
            table.clear()
            table.update(before)
    for table, key, value in dice.sample(accepted, min(len(accepted), dice.choice((0, 3, 8)))):
        table[key] = value
    return settings_of(document, folder)


def _is_accepted(document, folder):
    try:
        settings = settings_of(document, folder)
    except (UserError, ValueError):
        return False
    msgspec.msgpack.encode(market_setup(settings))
    return True
