"""UTCTimestamp, in and out. Both directions remember the last second, which rarely changes."""

import re
import time
from datetime import date
from typing import Final

INVALID: Final = -1
SECOND: Final = 1_000_000_000
EPOCH_DAY: Final = date(1970, 1, 1).toordinal()
WHOLE_SECOND: Final = re.compile(r"(\d{4})(\d\d)(\d\d)-([01]\d|2[0-3]):([0-5]\d):([0-5]\d|60)", re.ASCII)
SCALES: Final = (0, 10**8, 10**7, 10**6, 10**5, 10**4, 1000, 100, 10, 1)


class StampReader:
    def __init__(self) -> None:
        self.second = ""
        self.second_ns = INVALID

    def read(self, text: str) -> int:
        """Nanoseconds since 1970, or INVALID. Earlier times read as 0."""
        second = text[:17]
        if second != self.second:
            self.second, self.second_ns = second, _read_second(second)
        if len(text) == 17 or self.second_ns == INVALID:
            return self.second_ns
        fraction = text[18:]
        if text[17] != "." or len(fraction) > 12 or not (fraction.isascii() and fraction.isdigit()):
            return INVALID
        fraction = fraction[:9]
        return self.second_ns + int(fraction) * SCALES[len(fraction)]


def _read_second(text: str) -> int:
    found = WHOLE_SECOND.fullmatch(text)
    if found is None:
        return INVALID
    year, month, day, hour, minute, second = [int(part) for part in found.groups()]
    try:
        days = date(year, month, day).toordinal() - EPOCH_DAY
    except ValueError:
        return INVALID
    return max(0, (days * 86400 + hour * 3600 + minute * 60 + second) * SECOND)


class StampWriter:
    def __init__(self, decimals: int = 3) -> None:
        self.decimals = decimals
        self.step_ns = SCALES[decimals] or SECOND
        self.since_ns = -SECOND  # when the step that `text` shows began
        self.text = ""
        self.second = INVALID
        self.second_text = ""

    def write(self, time_ns: int) -> str:
        if not 0 <= time_ns - self.since_ns < self.step_ns:
            second = time_ns // SECOND
            if second != self.second:
                self.second, self.second_text = second, time.strftime("%Y%m%d-%H:%M:%S", time.gmtime(second))
            self.since_ns, self.text = time_ns - time_ns % self.step_ns, self.second_text
            if self.decimals:
                self.text = f"{self.second_text}.{str(SECOND + time_ns % SECOND)[1 : 1 + self.decimals]}"
        return self.text
