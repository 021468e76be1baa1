"""Saves figures to the file that --plot names."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING

from lookup.cli.output import show_notes
from lookup.distributions.distribution import Distribution
from lookup.drawing import require_matplotlib

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_PANEL_INCHES = (6, 3.4)


@contextmanager
def figure(path: Path, panels: int = 1) -> Iterator[list["Axes"]]:
    """Axes to draw on, saved to `path` on the way out. No window is opened.

    The panels stand in two columns, and the first spans both if their number is odd. Any warning
    from the drawing becomes a note.
    """
    require_matplotlib()
    from matplotlib.figure import Figure

    columns = min(panels, 2)
    rows = -(-panels // columns)
    width, height = _PANEL_INCHES
    page = Figure(figsize=(width * columns, height * rows), layout="constrained")
    end_of_first = 2 if panels % 2 and panels > 1 else 1
    spans = [(1, end_of_first), *((i, i) for i in range(end_of_first + 1, rows * columns + 1))]
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", UserWarning)
        yield [page.add_subplot(rows, columns, span) for span in spans]
        page.savefig(path, dpi=110, format=path.suffix[1:].lower() or "png")
    show_notes(str(warning.message) for warning in caught)


def draw_distribution(distribution: Distribution, path: Path | None) -> None:
    """Save a distribution's plot, if --plot was given."""
    if path:
        with figure(path) as (ax,):
            distribution.plot(ax)
