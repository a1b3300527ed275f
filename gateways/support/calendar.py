"""New York's trading days. The market has no calendar, and is told of each day by a command."""

import re
from datetime import UTC, date, datetime, time, timedelta
from functools import cache
from zoneinfo import ZoneInfo

from exchange.commands import NewDay
from exchange.model.timers import SECOND

NEW_YORK = ZoneInfo("America/New_York")
EPOCH = datetime(1970, 1, 1, tzinfo=UTC)
EARLY_CLOSE_S = 3 * 3600


def to_ns(moment: datetime) -> int:
    """A time without an offset is New York's."""
    if moment.tzinfo is None:
        moment = moment.replace(tzinfo=NEW_YORK)
    return (moment - EPOCH) // timedelta(microseconds=1) * 1000


def from_ns(time_ns: int) -> datetime:
    return (EPOCH + timedelta(microseconds=time_ns // 1000)).astimezone(NEW_YORK)


def moment_in(text: str) -> datetime | time:
    """A time of day such as 9:30 or 09:30:00, or a date with or without one. Raises ValueError."""
    try:
        if "-" in text[:5]:
            return datetime.fromisoformat(re.sub(r"(?<=[T ])(?=\d:)", "0", text))
        return time.fromisoformat(re.sub(r"\A(?=\d:)", "0", text))
    except ValueError:
        raise ValueError(f"expected a time such as 09:30:00 or 2026-03-03T09:30:00, not {text}") from None


def on_day(moment: datetime | time, day: datetime) -> datetime:
    return moment if isinstance(moment, datetime) else datetime.combine(day.date(), moment)


def date_number(day: date) -> int:
    return day.year * 10_000 + day.month * 100 + day.day


def date_of(number: int) -> date:
    return date(number // 10_000, number // 100 % 100, number % 100)


@cache
def _special_days(year: int, category: str) -> frozenset[date]:
    import holidays

    return frozenset(holidays.financial_holidays("NYSE", years=year, categories=category))


class Calendar:
    def __init__(self, always_open: bool, closed: list[date] | None = None, short: list[date] | None = None) -> None:
        self.always_open = always_open
        self._closed, self._short = closed or [], short or []

    def day_at(self, time_ns: int) -> NewDay:
        today = from_ns(time_ns).date()
        day = NewDay(
            date=date_number(today),
            midnight_ns=to_ns(datetime.combine(today, time(12))) - 12 * 3600 * SECOND,
            end_ns=to_ns(datetime.combine(today + timedelta(days=1), time(0))),
            always_open=self.always_open,
        )
        if not self.always_open:
            holiday = today in self._closed or today in _special_days(today.year, "public")
            day.trading = today.weekday() < 5 and not holiday
            if today in self._short or today in _special_days(today.year, "half_day"):
                day.closes_early_s = EARLY_CLOSE_S
        return day
