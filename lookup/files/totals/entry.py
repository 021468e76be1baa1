"""A count with its labels, as the searches for totals see a row or a column."""

import shlex
from dataclasses import dataclass

from lookup.files.totals.wording import wording


@dataclass(frozen=True, slots=True)
class Entry:
    """A count with all its labels. The value is None where the cell is not a whole number."""

    place: str
    labels: tuple[str, ...]
    value: int | None
    is_formula: bool = False
    indent: int = 0

    @property
    def name(self) -> str:
        """The place and the labels, for a message."""
        text = ", ".join(filter(None, self.labels))
        return f"{self.place} ({text!r})" if text and repr(text) not in self.place else self.place

    @property
    def argument(self) -> str:
        """What to type after --keep or --drop to name this entry."""
        worded = [label for label in self.labels if wording(label)]
        return shlex.quote(next(filter(None, [*worded, *reversed(self.labels)]), ""))
