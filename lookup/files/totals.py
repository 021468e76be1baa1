"""Recognises the totals that people leave among their counts."""

import re
from collections.abc import Sequence
from decimal import Decimal

from lookup.files.numbers import Cell

_WORDS = (
    r"(grand|sub|overall|row|column)?[ _-]?(totals?|totaal|totale|totalt|totaux|sum|summe|somme"
    r"|suma|soma|gesamt|gesamtsumme|gesamtergebnis|insgesamt|total g[eé]n[eé]ral"
    r"|\u0438\u0442\u043e\u0433\u043e|\u0432\u0441\u0435\u0433\u043e|\u5408\u8a08|\u5408\u8ba1|\u03a3)"
)
_SURE = re.compile(rf"\W*{_WORDS}\W*", re.IGNORECASE)
_LIKELY = re.compile(rf".*\b{_WORDS}\b.*", re.IGNORECASE)
_POSSIBLE = re.compile(r"(all|overall|tot)\b.*|", re.IGNORECASE)


def is_total(labels: Sequence[Cell]) -> bool:
    """Whether one of these cells says "Total" and nothing else."""
    return any(isinstance(label, str) and _SURE.fullmatch(label) for label in labels)


def hidden_totals(places: list[str], labels: list[str], values: list[Decimal]) -> set[int]:
    """The entries that are totals by both label and value, such as "All" or "Total deaths"."""
    found, everything = set(), sum(values)
    named = any(labels)
    for i, (place, label, value) in enumerate(zip(places, labels, values, strict=True)):
        adds_up = 2 * value == everything and len(values) > 2
        if _LIKELY.fullmatch(label):
            if not adds_up:
                raise ValueError(
                    f"{place}: {label!r} reads like a total, but is not the sum of the others; "
                    "remove it or rename it"
                )
            found.add(i)
        elif adds_up and named and i in (0, len(values) - 1) and _POSSIBLE.fullmatch(label):
            found.add(i)
    return found
