"""Reads the times in a recording, and paces the replay by them."""

import asyncio
import re
from datetime import date

from exchange.model.timers import SECOND
from gateways.support.tables import Row

DAY = 86_400 * SECOND
STAMP = re.compile(
    r"(?:(?P<day>.+?)[ T-])??(?P<hour>\d{1,2}):(?P<minute>[0-5]\d)(?::(?P<second>[0-5]\d|60)(?:[.,](?P<part>\d+))?)?"
    r" ?(?P<half>[AP]M)? ?(?:Z|UTC|(?P<sign>[-+])(?P<zone_hour>\d\d):?(?P<zone_minute>\d\d)?)?",
    re.ASCII | re.IGNORECASE,
)
DAILY_TAQ = re.compile(r"(\d\d?)([0-5]\d)([0-5]\d)(\d{9})", re.ASCII)
# Seconds since 1970, from 2001 on, with 0, 3, 6 or 9 more digits. Daily TAQ's times have 14 or 15 digits.
EPOCH = re.compile(r"([1-4]\d{9})((?:\d{3}){0,3})(?:[.,](\d+))?", re.ASCII)
EPOCH_DAY = date(1970, 1, 1).toordinal()
YEAR_FIRST = re.compile(r"(\d{4})[-/.]?(\d\d?)[-/.]?(\d\d?)", re.ASCII)
NOT_A_TIME = "is not a time such as 2026-03-02 09:30:00.125, 09:30:00.125, seconds after midnight, or an epoch time"


class Times:
    """Reads a file's `time` column, and its `date` if it has one. Only the gaps between rows mean anything."""

    def __init__(self) -> None:
        self._days: dict[str, int] = {}
        self.last_day = 0  # as an ordinal; 0 if the file has no date

    def read(self, row: Row) -> int:
        """In nanoseconds."""
        text = row.text("time")
        day, time_ns = row.text("date"), 0
        if ":" in text:
            found = STAMP.fullmatch(text) if len(text) < 64 else None
            if found is None or int(found["hour"]) > (12 if found["half"] else 23):
                raise row.bad("time", NOT_A_TIME)
            day, time_ns = found["day"] or day, _time_of_day(found)
        elif epoch := EPOCH.fullmatch(text):
            seconds, finer = epoch[1], (epoch[2] or "") + (epoch[3] or "")
            time_ns = int(seconds) * SECOND + int(finer[:9].ljust(9, "0"))
            self.last_day = max(self.last_day, EPOCH_DAY + time_ns // DAY)
            return EPOCH_DAY * DAY + time_ns
        elif len(text) > 13 and (packed := DAILY_TAQ.fullmatch(text)):
            hour, minute, second, part = map(int, packed.groups())
            time_ns = (hour * 3600 + minute * 60 + second) * SECOND + part
        elif not 0 <= (time_ns := row.scaled("time", 9, cut=True)) < DAY:
            raise row.bad("time", NOT_A_TIME)
        if day not in self._days:
            self._days[day] = _ordinal(day)
            year = re.search(r"\b20\d\d\b", day)
            self.last_day = max(self.last_day, self._days[day], _ordinal(f"{year[0]}-01-01") if year else 0)
            # 01/02/2026 can be read two ways, which matters only once there is a second day.
            if len(self._days) > 1 and not all(self._days.values()):
                first = next(iter(self._days))
                raise row.error(f"cannot tell how far {day!r} is from {first!r}: write dates as 2026-03-02")
        return self._days[day] * DAY + time_ns


class Pace:
    def __init__(self, first_ns: int, speed: float | None) -> None:
        self._loop = asyncio.get_running_loop()
        self._first_ns, self._speed, self._started = first_ns, speed, self._loop.time()

    @property
    def elapsed_s(self) -> float:
        return round(self._loop.time() - self._started, 3)

    def early_s(self, time_ns: int) -> float:
        """How long until this is due. It counts from the start, so that delays do not add up."""
        if self._speed is None:
            return 0
        return max(0, self._started + (time_ns - self._first_ns) / SECOND / self._speed - self._loop.time())


def _time_of_day(found: re.Match[str]) -> int:
    hour = int(found["hour"])
    if found["half"]:
        hour = hour % 12 + (12 if found["half"].upper() == "PM" else 0)
    zone = int(found["zone_hour"] or 0) * 60 + int(found["zone_minute"] or 0)
    minutes = hour * 60 + int(found["minute"]) + (zone if found["sign"] == "-" else -zone)
    return (minutes * 60 + int(found["second"] or 0)) * SECOND + int((found["part"] or "")[:9].ljust(9, "0"))


def _ordinal(day: str) -> int:
    """0 unless it is a date with the year first."""
    found = YEAR_FIRST.fullmatch(day)
    try:
        return date(int(found[1]), int(found[2]), int(found[3])).toordinal() if found else 0
    except ValueError:
        return 0
