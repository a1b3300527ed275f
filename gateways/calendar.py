"""New York's days, for a market that has no calendar of its own."""

from datetime import UTC, datetime, time, timedelta
from zoneinfo import ZoneInfo

from exchange.commands import NewDay
from exchange.timers import SECOND

NEW_YORK = ZoneInfo("America/New_York")
EPOCH = datetime(1970, 1, 1, tzinfo=UTC)


def to_ns(moment: datetime) -> int:
    """A time without an offset is New York's."""
    if moment.tzinfo is None:
        moment = moment.replace(tzinfo=NEW_YORK)
    return (moment - EPOCH) // timedelta(microseconds=1) * 1000


def from_ns(time_ns: int) -> datetime:
    return (EPOCH + timedelta(microseconds=time_ns // 1000)).astimezone(NEW_YORK)


class Calendar:
    def __init__(self, always_open: bool) -> None:
        self.always_open = always_open

    def day_at(self, time_ns: int) -> NewDay:
        today = from_ns(time_ns).date()
        return NewDay(
            date=today.year * 10_000 + today.month * 100 + today.day,
            midnight_ns=to_ns(datetime.combine(today, time(12))) - 12 * 3600 * SECOND,
            end_ns=to_ns(datetime.combine(today + timedelta(days=1), time(0))),
            always_open=self.always_open,
        )
