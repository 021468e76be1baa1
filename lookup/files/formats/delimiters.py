"""Decides how the lines of a text file divide into cells."""

import csv
import re
from collections import Counter
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from functools import partial
from itertools import groupby

from lookup.files.calendar import looks_like_date
from lookup.files.numbers import looks_numeric, stands_for_number

_SAMPLE_LINES = 200
_NAMED = {"tab": "\t", "\\t": "\t", "space": " ", "comma": ",", "semicolon": ";", "none": ""}
_QUOTED = re.compile(r'(?<![^\r\n\t;|, ])"((?:[^"]|"")*)"')
_PANDAS_FOOTER = re.compile(r"(Name: .*?, )?(Length: \d+, )?dtype: \S+")
_COUNT_THEN_LABEL = re.compile(r"( *\d+)(?: (.*))?")
_WIDE_GAP = re.compile(r"\s{2,}")


@dataclass(frozen=True)
class Dialect:
    """A delimiter, which is "" for a single column, or a rule that splits a printed line."""

    delimiter: str
    split: Callable[[str], list[str]] | None = None
    headings: tuple[str, str] | None = None
    """The meaning of the columns, where the program that printed them is known."""

    def reader(self, lines: Iterable[str], strict: bool = False) -> Iterable[list[str]]:
        """The cells of each record. A quoted cell may span several lines."""
        if self.split:
            return map(self.split, lines)
        return csv.reader(
            lines,
            delimiter=self.delimiter or "\x1f",
            skipinitialspace=self.delimiter != "\t",
            strict=strict,
        )


def given_dialect(delimiter: str, text: str) -> Dialect:
    """The dialect that --delimiter or a `sep=` line asks for."""
    character = _NAMED.get(delimiter.lower(), delimiter)
    if len(character) > 1 or character in ('"', "\n", "\r"):
        raise ValueError(
            f"--delimiter must be one character, or tab, space or none, not {delimiter!r}"
        )
    if character == " ":
        return _spaced_dialect(_sample(text)) or Dialect(" ", _split_words)
    return Dialect(character)


def guess_dialect(text: str) -> Dialect:
    """The dialect that the start of a file shows. Titles and footnotes may hold any character."""
    if printed := _printed_tally(text):
        return printed
    lines = _sample(_QUOTED.sub(_as_one_word, text))
    for delimiter in "\t;|":
        if _divides(delimiter, lines):
            return Dialect(delimiter)
    if _is_column_of_numbers(lines):
        return Dialect("")
    if _divides(",", lines):
        return Dialect(",")
    return _spaced_dialect(lines) or Dialect("")


def _sample(text: str) -> list[str]:
    return [line for line in text.splitlines() if line.strip()][:_SAMPLE_LINES]


def _as_one_word(quoted: re.Match[str]) -> str:
    return re.sub(r"[\s;|,]", "", quoted[1]) or "_"


def _divides(delimiter: str, lines: list[str]) -> bool:
    """Whether the delimiter makes a table of the lines, or of a run of them above footnotes."""
    in_most_lines = 2 * sum(delimiter in line for line in lines) >= len(lines)
    if in_most_lines and any(delimiter in line for line in lines[-2:]):
        return True
    runs = [list(run) for has, run in groupby(lines, lambda line: delimiter in line) if has]
    for run in runs:
        rows = [[cell.strip() for cell in line.split(delimiter)] for line in run]
        widths = Counter(len(row) for row in rows if any(map(looks_numeric, row)))
        if max(widths.values(), default=0) >= 2:
            return True
    # A table of labels has no numbers. It is the one run, and the lines around it do not repeat.
    table = max(runs, key=len, default=[])
    others = [line for line in lines if delimiter not in line and re.search(r"\w", line)]
    is_regular = len(table) >= 4 and len({line.count(delimiter) for line in table[1:-1]}) == 1
    return is_regular and table.count(table[0]) == 1 and len(set(others)) == len(others)


def _is_column_of_numbers(lines: list[str]) -> bool:
    """Whether any commas or spaces are inside numbers, as in 1,234 and 12,0."""
    is_number = [looks_numeric(line.strip()) for line in lines]
    numbers = [line for line, numeric in zip(lines, is_number, strict=True) if numeric]
    if len(numbers) < 2 or 2 * len(numbers) < len(lines):
        return False
    above = "" if is_number[0] else lines[is_number.index(True) - 1]
    has_one_heading = above != "" and "," not in above
    return has_one_heading or not all("," in line for line in numbers)


def _printed_tally(text: str) -> Dialect | None:
    """The dialect of `uniq -c` or of a printed `value_counts()`, whose labels may be anything."""
    lines = [line for line in text.splitlines() if line.strip()]
    if lines and (footer := _PANDAS_FOOTER.fullmatch(lines[-1].strip())):
        if footer[2]:
            raise ValueError(
                "pandas left out rows when it printed this; save the counts with to_csv()"
            )
        # pandas leaves at least three spaces, which tells a row from a name like "Year 2024".
        gap = "   " if "   " in "".join(lines[:-1]) else " "
        return Dialect(" ", partial(_split_series_line, gap=gap), ("label", "count"))
    matches = [_COUNT_THEN_LABEL.fullmatch(line.rstrip()) for line in lines[:_SAMPLE_LINES]]
    found = [match for match in matches if match]
    if len(found) < max(2, len(matches)) or not any(line[0] == " " for line in lines):
        return None
    # GNU uniq pads its counts to 7 characters, and BSD uniq to 4.
    is_padded = min(len(match[1]) for match in found) in (4, 7)
    labels = [match[2] or "" for match in found]
    has_one_gap = not any(label.startswith(" ") for label in labels)
    are_thousands = all(re.fullmatch(r"(\d{3} ?)*", label) for label in labels)
    if is_padded and has_one_gap and not (are_thousands and "" in labels):
        return Dialect(" ", _split_after_count, ("count", "label"))
    return None


def _spaced_dialect(lines: list[str]) -> Dialect | None:
    """The way to split on spaces that makes a table with numbers, if there is one."""
    words = [line.split() for line in lines]
    if sum(looks_like_date(line.strip()) for line in lines) * 2 >= len(lines):
        return None
    # One row of counts, perhaps under its labels, and under a name as R prints a table.
    is_short = len(words) <= 2 or [len(line) for line in words[:-1]] == [1, len(words[-1])]
    if is_short and len(words[-1]) > 1 and all(map(looks_numeric, words[-1])):
        return Dialect(" ", _split_words)
    for split in (
        _split_at_wide_gaps,
        _split_words,
        _split_after_label,
        _split_after_count,
        _split_before_count,
    ):
        if _is_spaced_table([split(line) for line in lines]):
            return Dialect(" ", split)
    return None


def _is_spaced_table(rows: list[list[str]]) -> bool:
    """Whether the rows with numbers line up, and are not labels such as "Ward 3"."""
    numbered = [i for i, row in enumerate(rows) if len(row) > 1 and any(map(looks_numeric, row))]
    if len(numbered) < 2:
        return False
    width = Counter(len(rows[i]) for i in numbered).most_common(1)[0][0]
    regular = [i for i in numbered if len(rows[i]) == width]
    body = [row for row in rows[regular[0] : regular[-1] + 1] if re.search(r"\w", "".join(row))]
    around = [" ".join(row) for row in rows[: regular[0]] + rows[regular[-1] + 1 :]]
    ends_in_number = [rows[i] for i in numbered if looks_numeric(rows[i][-1])]
    if len(regular) < 2 or len(set(around)) < len(around):
        return False
    if any(len(row) != width for row in body):
        return False
    if any(len(row) != width and row in rows[regular[-1] :] for row in ends_in_number):
        return False
    texts = [tuple(cell for cell in row if not stands_for_number(cell)) for row in body]
    if not any(texts) or len(set(texts)) == len(texts):
        return True
    # Where the names repeat, only a heading for each column shows that this is a table.
    heading = rows[regular[0] - 1] if regular[0] else []
    is_varied = len(set(texts)) > 1 and len(set(map(tuple, body))) >= 0.8 * len(body)
    has_row_names = all(row[0].isdecimal() for row in body) and len(heading) == width - 1
    has_row_names = has_row_names and len({row[0] for row in body}) == len(body)
    return is_varied and (len(heading) == width or has_row_names)


def _split_words(line: str) -> list[str]:
    if '"' not in line:
        return line.split()
    return next(csv.reader([" ".join(line.split())], delimiter=" "))


def _split_at_wide_gaps(line: str) -> list[str]:
    """Split aligned columns. Numbers that fill their columns have only one space between them."""
    cells: list[str] = []
    for part in _WIDE_GAP.split(line.strip()):
        words = part.split()
        are_numbers = all(map(looks_numeric, words)) and not looks_numeric(part)
        cells += words if are_numbers else [part.strip('"')]
    return cells


def _split_after_label(line: str) -> list[str]:
    """Split "Cedar Falls 9 3900" into a label and numbers, and a heading into its words."""
    words = _split_words(line)
    start = len(words)
    while start > 1 and stands_for_number(words[start - 1]):
        start -= 1
    return words if start == len(words) else [" ".join(words[:start]), *words[start:]]


def _split_after_count(line: str) -> list[str]:
    """Split "9 Cedar Falls" into a count and a label."""
    cells = line.split(maxsplit=1)
    return cells if cells and looks_numeric(cells[0]) else [line]


def _split_before_count(line: str) -> list[str]:
    """Split "Ward 3 12" into a label and a count."""
    return line.rsplit(maxsplit=1)


def _split_series_line(line: str, gap: str) -> list[str]:
    """Split a line of a printed pandas Series. Its name and its footer are no rows."""
    label, found, count = line.rstrip().rpartition(gap)
    return [label, count] if found and stands_for_number(count.strip()) else []
