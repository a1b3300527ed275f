"""Values at and beyond each bound, and bytes that change under upper-casing, splitting or decoding."""

WHOLES = [0, 1, -1, 99, 10**4, 10**7, 999_999_999, 10**9, 2**31, 10**12 - 1, 10**18 - 1, 1 - 10**18]
WHOLES += [2**62, 2**63 - 1, 2**63, -(2**63) - 1, 2**64, 10**40]
DECIMALS = ["0.000001", "0.0000001", "0.0001", "0.01", "-0.01", "9999999.99", "10000000.01", "-10000000", "1e9", "."]
DECIMALS += ["999999999999.999999", "-999999999999.999999", "-0", "NaN", "Infinity", "1e999999999", "9" * 5000]
NUMBERS = [*map(str, WHOLES), *DECIMALS]
DAYS = ["00000101", "00010101", "19691231", "20260230", "20260302", "21161231", "22620412", "99991231"]
STAMPS = [f"{day}-{time}" for day in DAYS for time in ("00:00:00", "23:59:60.999999999999")]
BYTES = ["\xb5", "\xff", "\xdf", "\xb2", "\x85", "\xa0", "\x00", "\x7f", "\xe2\x82\xac", "\xed\xa0\x80", "\xb5" * 65]
TEXTS = [*BYTES, "", " ", "\r\n", "\x1b[2J", "=1+1", "{0}%s", "../x", "~nobody-at-all", "x" * 64, "x" * 3000]
UNICODE = ["\u039c", "\u20ac", "\u0663", "\u2028", "\U0001f4b5", "\ud800"]

BY_FORMAT = {
    **dict.fromkeys(("seq", "count", "length", "int"), NUMBERS[: len(WHOLES)]),
    **dict.fromkeys(("price", "qty", "amt", "float", "offset", "percent"), NUMBERS),
    **dict.fromkeys(("date", "day", "month"), DAYS),
    **dict.fromkeys(("char", "list"), tuple("0123456789ABCFGPfgh")),
    "stamp": STAMPS,
    "flag": ["Y", "N"],
}


def for_field(dice, form, valid):
    """Mostly of the field's own format, since only those get past the parser. `valid` is None for a new field."""
    if form in BY_FORMAT and dice.random() < 0.8:
        return dice.choice(BY_FORMAT[form])
    if valid and dice.random() < 0.5:
        words = valid.replace("-", " - ").replace("@", " @ ").split(" ")
        at = dice.randrange(len(words))
        words[at] = dice.choice((words[at] + dice.choice(BYTES), dice.choice(NUMBERS)))
        return " ".join(words).replace(" - ", "-").replace(" @ ", "@")
    return dice.choice(dice.choice((BYTES, BYTES, TEXTS, NUMBERS)))


def for_key(dice):
    """For JSON and TOML, which have types of their own and all of Unicode."""
    moments = ["0001-01-01", "9999-12-31", "2026-03-03", "0001-01-01T00:00:00+23:59", "9999-12-31T23:59:59-23:59"]
    ratios = ["999999:1", "1:999999", "999999:999998", "100:1", "1:0", "A:999999999"]
    value = dice.choice(dice.choice((WHOLES, WHOLES, NUMBERS, TEXTS, UNICODE, moments, ratios, (True, False, 1e300))))
    return dice.choices((value, [value], [["0", value]], [[value, "1"]], {"x": value}, []), (20, 2, 1, 1, 1, 1))[0]


def for_setting(dice, key):
    """Often at the very edge of what is allowed, because only a setting that is accepted meets any orders."""
    amounts = ["0.000001", "0.07", "10000000", "1000000000"]
    if dice.random() < 0.4:
        return for_key(dice)
    if key == "ticks" or key.endswith("_table"):
        return [[dice.choice(["0", "0", *amounts]), dice.choice(amounts)] for _ in range(dice.randint(0, 2))]
    return dice.choice((*amounts, True, False, 1, 1, 100, 100_000, 3_600_000, 10**12, 10**15, 2**63 - 1))


def at_a_bound(dice, form, valid):
    """A price or a size that is extreme but allowed, or else the value as it was."""
    bounds = {"price": ("0.0001", "0.10", "10000000"), "qty": ("1", "100", "999999900", "999999999")}
    return dice.choice(bounds["price" if form == "offset" else form]) if form in (*bounds, "offset") else valid
