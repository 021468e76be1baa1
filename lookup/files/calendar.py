"""Dates as people write them, and the days, weeks and months into which they are binned."""

import re
from collections.abc import Collection
from dataclasses import dataclass
from datetime import date, datetime

from lookup.files.sheet import Cell, without_time
from lookup.limits import files as limits

_DATE = re.compile(
    r"(\d{4}[-/.]\d\d?[-/.]\d\d?|\d{4}-(0\d|1[0-2])|\d\d?([-/.])\d\d?\3(\d\d|\d{4})"
    r"|\d\d?[- ]?MONTH[- ,]*\d{2,4}|MONTH( \d\d?,?)? \d{4})".replace(
        "MONTH", r"(jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]*"
    ),
    re.IGNORECASE,
)
_FORMATS = (
    *("%Y-%m-%d", "%Y/%m/%d", "%Y.%m.%d", "%Y%m%d", "%Y-%m", "%d.%m.%Y", "%d.%m.%y"),
    *("%d/%m/%Y", "%m/%d/%Y", "%d/%m/%y", "%m/%d/%y"),
    *("%d-%m-%Y", "%m-%d-%Y", "%d-%m-%y", "%m-%d-%y"),
    *("%d %b %Y", "%d %B %Y", "%d-%b-%Y", "%d-%b-%y", "%d%b%Y", "%b %Y", "%B %Y"),
    *("%b %d, %Y", "%B %d, %Y", "%b %d %Y", "%B %d %Y"),
)
_MONTHS_IN = {"month": 1, "quarter": 3, "year": 12}
_DAYS_IN = {"day": 1, "week": 7}
BIN_SIZES = (*_DAYS_IN, *_MONTHS_IN)


def looks_like_date(cell: Cell) -> bool:
    """Whether the cell has the form of a date, with or without a time of day."""
    return isinstance(cell, str) and _DATE.fullmatch(without_time(cell)) is not None


def read_dates(rows: dict[str, int], date_format: str | None) -> dict[str, date]:
    """The date that each text means. `rows` gives the row of each text, for messages.

    All the texts must fit one format. If two formats fit and disagree, as they do on 01/02/2024,
    the user has to choose.
    """
    readings = {form: _parsed(rows, form) for form in ([date_format] if date_format else _FORMATS)}
    complete = {form: dates for form, dates in readings.items() if len(dates) == len(rows)}
    if not complete:
        best = max(readings.values(), key=len)
        text = next(text for text in rows if text not in best)
        if not best and re.fullmatch(r"\d{5}([.,]\d+)?", text):
            raise ValueError(
                f"row {rows[text]}: {text!r} looks like a spreadsheet's serial number; "
                "format the column as dates and save it again"
            )
        kind = "a date like those above it" if best else "a date in a known form"
        raise ValueError(
            f"row {rows[text]}: {text!r} is not {kind}; correct it, leave it out with --drop, "
            "or give a --date-format such as %d/%m/%Y"
        )
    (form, dates), *others = complete.items()
    for other_form, other_dates in others:
        for text in rows:
            if dates[text] != other_dates[text]:
                raise ValueError(
                    f"row {rows[text]}: {text!r} could be {dates[text]} or {other_dates[text]}; "
                    f"give --date-format {form} or --date-format {other_form}"
                )
    return dates


def _parsed(texts: Collection[str], form: str) -> dict[str, date]:
    """The dates of the texts, up to the first that does not fit the format."""
    dates = {}
    for text in texts:
        if form == "%Y%m%d" and len(text) != 8:  # strptime would take 45311 for 4531-1-1.
            break
        try:
            dates[text] = datetime.strptime(text, _date_part(form)).date()
        except ValueError:
            break
    return dates


def _date_part(form: str) -> str:
    """A format's date part, since the time of day is cut from every cell."""
    return re.sub(r"[T ]%[HI]:.*", "", form)


@dataclass(frozen=True)
class Bins:
    """Calendar bins of one size, numbered consecutively. Weeks begin on Monday."""

    size: str

    @classmethod
    def named(cls, name: str) -> "Bins":
        """The bins called, for instance, "month", "months", "monthly" or "M"."""
        for size in BIN_SIZES:
            adverb = "daily" if size == "day" else f"{size}ly"
            if name.lower() in (size, f"{size}s", adverb, size[0]):
                return cls(size)
        raise ValueError(f"--bins must be one of {', '.join(BIN_SIZES)}, not {name!r}")

    def number(self, day: date) -> int:
        """The number of the bin that holds a day."""
        if self.size in _DAYS_IN:
            return (day.toordinal() - 1) // _DAYS_IN[self.size]  # Day 1 was a Monday.
        return (12 * day.year + day.month - 1) // _MONTHS_IN[self.size]

    def start(self, number: int) -> int:
        """The ordinal of a bin's first day."""
        if self.size in _DAYS_IN:
            return number * _DAYS_IN[self.size] + 1
        year, month = divmod(number * _MONTHS_IN[self.size], 12)
        if year > date.max.year:
            return date.max.toordinal() + 1
        return date(year, month + 1, 1).toordinal()

    def label(self, number: int) -> str:
        """A bin's name, such as 2024-03. A week is named after its Monday."""
        first = date.fromordinal(self.start(number))
        if self.size == "quarter":
            return f"{first.year}-Q{first.month // 3 + 1}"
        return first.isoformat()[: {"month": 7, "year": 4}.get(self.size)]

    def between(self, first: date, last: date, groups: int) -> range:
        """The numbers of the bins from one day to another, which each of the groups will have."""
        numbers = range(self.number(first), self.number(last) + 1)
        limits.check_bins(len(numbers) * groups)
        return numbers
