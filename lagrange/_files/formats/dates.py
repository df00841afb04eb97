"""Dates as people write them. Each is read as a minute and the seconds after it, which allows a leap second."""

import calendar
import datetime
import re

_MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
_CLOCK = re.compile(
    r"(?P<date>.+?)(?:[t ,_]+(?P<hour>\d\d?):(?P<minute>\d\d)(?::(?P<second>\d\d(?:[.,]\d*)?))? ?(?P<half>[ap]m)?"
    r" ?(?P<zone>z|utc|[-+]\d\d(?::?\d\d)?)?)?",
    re.ASCII,
)
_COMPACT = re.compile(r"(\d{4})(\d\d)(\d\d)(?:t(\d\d)(\d\d)(\d\d(?:\.\d*)?)(z?))?", re.ASCII)
_SLASHED = re.compile(r"(\d\d?)([-/])(\d\d?)[-/]\d{4}", re.ASCII)


def day_comes_first(texts: list[str]) -> bool | None:
    """Return True if dates such as 13/03/2016 show that the day comes first, False if the month does, or else None."""
    pairs = [(int(match[1]), int(match[3])) for text in texts if (match := _SLASHED.match(text))]
    return True if any(first > 12 for first, _ in pairs) else False if any(second > 12 for _, second in pairs) else None


def parse_date(text: str, day_first: bool | None = None) -> tuple[datetime.datetime, float, bool]:
    """The minute, the seconds, and whether the text says that it is UTC."""
    plain = " ".join(text[:80].lower().split())
    if compact := _COMPACT.fullmatch(plain):
        plain = "{}-{}-{} {}:{}:{}{}".format(*compact.groups()) if compact[4] else "{}-{}-{}".format(*compact.groups())
    try:
        if not (match := _CLOCK.fullmatch(plain)):
            raise ValueError("it is empty")
        hour, minute = int(match["hour"] or 0), int(match["minute"] or 0)
        second, zone = float((match["second"] or "0").replace(",", ".")), match["zone"] or ""
        if match["half"]:
            hour = hour % 12 + 12 * (match["half"] == "pm")
        if hour > 23 or minute > 59 or second >= 61:
            raise ValueError("there is no such time of day")
        offset = (
            int(zone[0] + "1") * (60 * int(zone[1:3]) + int(zone[3:].lstrip(":") or 0)) if zone[1:3].isdigit() else 0
        )
        return (
            _day(match["date"], day_first) + datetime.timedelta(hours=hour, minutes=minute - offset),
            second,
            bool(zone),
        )
    except (ValueError, OverflowError) as error:
        raise ValueError(f"{text[:60]!r} is not a date like 2016-03-13T00:00:00: {error}") from None


def _day(text: str, day_first: bool | None) -> datetime.datetime:
    if ordinal := re.fullmatch(r"(\d{4})-(\d{3})", text):
        if not 1 <= int(ordinal[2]) <= 365 + calendar.isleap(int(ordinal[1])):
            raise ValueError(f"the year has no day {ordinal[2]}")
        return datetime.datetime(int(ordinal[1]), 1, 1) + datetime.timedelta(days=int(ordinal[2]) - 1)
    words = re.split(r"[-/., ]+", re.sub(r"(?<=\d)(st|nd|rd|th)\b", "", text))
    if len(words) != 3 or not ((len(words[0]) == 4 and words[0].isdigit()) or len(words[2]) == 4):
        raise ValueError("it needs a day, a month and a year of four digits")
    if len(words[0]) == 4 and words[0].isdigit():
        year, month, day_text = words
    else:
        first, second, year = words
        if not (first.isdigit() and second.isdigit()):
            day_first = first.isdigit()
        elif "." in text or int(first) == int(second):
            day_first = True
        elif day_first is None:
            raise ValueError("the order of its day and its month is ambiguous")
        day_text, month = (first, second) if day_first else (second, first)
    if not (month.isdigit() or month[:3] in _MONTHS):
        raise ValueError(f"{month!r} is not a month")
    return datetime.datetime(int(year), int(month) if month.isdigit() else _MONTHS.index(month[:3]) + 1, int(day_text))
