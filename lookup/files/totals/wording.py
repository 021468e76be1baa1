"""How strongly a label says that its row is a total."""

import re
from collections.abc import Iterable
from enum import IntEnum

from lookup.files.words import Topic, key, topic

_WORD = (
    r"(totals?|totaal|totale|totalt|totaux|sum|summe|somme|suma|soma|gesamt|gesamtsumme"
    r"|gesamtergebnis|insgesamt|total g[eé]n[eé]ral|\u0438\u0442\u043e\u0433\u043e"
    r"|\u0432\u0441\u0435\u0433\u043e|\u5408\u8a08|\u5408\u8ba1|\u03a3)"
)
_PLAIN = re.compile(rf"\W*{_WORD}\W*", re.IGNORECASE)
_GRAND = re.compile(rf"\W*(grand|sub|overall|row|column)[ _-]?{_WORD}\W*", re.IGNORECASE)
_QUALIFIED = re.compile(rf"{_WORD}( of)?[ ,:(]+(?P<what>.+)", re.IGNORECASE)
_CONTAINED = re.compile(rf"\b(sub)?{_WORD}\b", re.IGNORECASE)
_WHOLE = re.compile(
    r"(all|overall|tot)\b|(both( sexes)?|combined|persons|national|nationwide|world)$",
    re.IGNORECASE,
)
_OPPOSITE = re.compile(r"\bpartial\b", re.IGNORECASE)


class Wording(IntEnum):
    """How strongly a label says "total"."""

    NONE = 0
    POSSIBLE = 1  # "All ages", "North total", or a blank among labels.
    PLAIN = 2  # "Total".
    QUALIFIED = 3  # "Total cases".
    CERTAIN = 4  # "Grand total", or a formula.


def wording(label: str, heading: str = "") -> Wording:
    """How strongly a label says "total", beside counts with this heading."""
    if not mentions_total(label):
        return Wording.POSSIBLE if _WHOLE.match(label) else Wording.NONE
    if _GRAND.fullmatch(label):
        return Wording.CERTAIN
    if _PLAIN.fullmatch(label):
        return Wording.PLAIN
    if qualified := _QUALIFIED.fullmatch(label):
        what = qualified["what"].rstrip(":)")
        is_generic = " " not in what and topic(what) is Topic.COUNT
        if is_generic or key(what) == key(heading) or _WHOLE.match(what):
            return Wording.QUALIFIED
    return Wording.POSSIBLE


def names_a_part(labels: Iterable[str]) -> bool:
    """Whether a label such as "Partial" shows that "Total" is a category here."""
    return any(map(_OPPOSITE.search, set(labels)))


def mentions_total(label: str) -> bool:
    """Whether a word for "total" is in the label, rather than only one such as "All"."""
    return bool(_CONTAINED.search(label) or _GRAND.fullmatch(label))
