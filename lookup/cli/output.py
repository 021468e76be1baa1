"""Prints rows as a table, CSV or JSON, and saves figures."""

import csv
import json
import math
import sys
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from decimal import Decimal
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def chosen_style(style: str | None) -> str:
    """The command's --format, or else the one given before the command."""
    return style or click.get_current_context().find_root().params.get("style") or "table"


def show(records: Sequence[dict[str, Any]], style: str | None) -> None:
    """Print records that share their keys."""
    show_rows(list(records[0]), [list(record.values()) for record in records], style)


def show_rows(names: list[str], rows: Sequence[Sequence[Any]], style: str | None) -> None:
    """Print rows. Doubles keep every digit, in the shortest form that reads back the same."""
    style = chosen_style(style)
    if style == "json":
        keys = [
            name if name not in names[:i] else f"{name}_{i + 1}" for i, name in enumerate(names)
        ]
        objects = [dict(zip(keys, map(_for_json, row), strict=True)) for row in rows]
        click.echo(json.dumps(objects, indent=1))
    elif style == "csv":
        writer = csv.writer(sys.stdout, lineterminator="\n")
        writer.writerows([_for_csv(value) for value in row] for row in (names, *rows))
    else:
        texts = [["" if value is None else str(value) for value in row] for row in (names, *rows)]
        widths = [max(map(len, column)) for column in zip(*texts, strict=True)]
        click.echo("\n".join("  ".join(map(str.ljust, row, widths)).rstrip() for row in texts))


def _for_json(value: Any) -> Any:
    """JSON has no infinity or NaN, so those become null."""
    if isinstance(value, float | Decimal):
        return float(value) if math.isfinite(value) else None
    if isinstance(value, list | tuple):
        return [_for_json(item) for item in value]
    if isinstance(value, dict):
        return {str(name): _for_json(item) for name, item in value.items()}
    return value if value is None or isinstance(value, int | str) else str(value)


def _for_csv(value: Any) -> Any:
    """An apostrophe keeps a spreadsheet from running text as a formula."""
    risky = isinstance(value, str) and value.startswith(("=", "+", "-", "@", "\t", "\r"))
    return f"'{value}" if risky else value


@contextmanager
def figure(path: Path, panels: int = 1) -> Iterator[list["Axes"]]:
    """Axes to draw on, saved to `path` on the way out. No window is opened."""
    from lookup.drawing import require_matplotlib

    require_matplotlib()
    from matplotlib.figure import Figure

    columns = min(panels, 2)
    rows = -(-panels // columns)
    page = Figure(figsize=(6 * columns, 3.4 * rows), layout="constrained")
    spans = [(1, 2) if panels % 2 and panels > 1 else (1, 1)]
    spans += [(i, i) for i in range(spans[0][1] + 1, rows * columns + 1)]
    yield [page.add_subplot(rows, columns, span) for span in spans]
    page.savefig(path, dpi=110, format=path.suffix[1:].lower() or "png")
