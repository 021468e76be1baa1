"""What the user says about a file, and what is read from it."""

from dataclasses import dataclass

from lookup.files.words import key


@dataclass(frozen=True)
class Request:
    """The user's options. A column is given by its heading or position; None means "decide"."""

    column: str | None = None
    weights: str | None = None
    by: str | None = None
    add: str | None = None
    no_add: bool = False
    tally: bool | None = None
    rows: bool = False
    bins: str | None = None
    window: str | None = None
    date_format: str | None = None
    keep: tuple[str, ...] = ()
    drop: tuple[str, ...] = ()
    header: bool | None = None
    delimiter: str | None = None
    decimal: str | None = None
    encoding: str | None = None
    sheet: str | None = None

    @property
    def named_columns(self) -> list[str]:
        """Every column that an option names."""
        return [name for name in (self.column, self.weights, self.by, self.add) if name]

    def keeps(self, *cells: object) -> bool:
        """Whether --keep names one of these cells."""
        return _names_any(self.keep, cells)

    def drops(self, *cells: object) -> bool:
        """Whether --drop names one of these cells."""
        return _names_any(self.drop, cells)


def _names_any(texts: tuple[str, ...], cells: tuple[object, ...]) -> bool:
    """Whether a cell equals a text, case aside. "-" and "" differ although their keys do not."""
    return any(
        (key(text) or text) == (key(str(cell)) or str(cell)) for text in texts for cell in cells
    )


@dataclass(frozen=True)
class Counts:
    """The data of one test. `group` names it when a file gives several tests."""

    counts: list[int]
    labels: list[str]
    weights: list[float] | None = None
    group: str | None = None


@dataclass(frozen=True)
class Reading:
    """All that was read from a file.

    `description` completes the sentence "Read ...". `tallied` says that the urns are the labels
    that occurred, so that there may be others which never did.
    """

    groups: list[Counts]
    description: str
    notes: list[str]
    tallied: bool = False
