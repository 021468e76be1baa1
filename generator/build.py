"""A build from start to finish: plan, count, write the files, and the manifest last."""

from contextlib import closing
from pathlib import Path

import pyarrow.parquet as pq
from tqdm import tqdm

from generator.cost import check_cost
from generator.errors import BuildError
from generator.folder import Folder, claim
from generator.parquet import quantile_bytes
from generator.schedulers import run_locally, run_on_cluster
from generator.units import Unit, plan
from lookup.tables import format as fmt
from lookup.tables.coverage import Span
from lookup.tables.sets import TableSet


def build(
    grid: fmt.Grid,
    out: Path,
    workers: int = 1,
    scheduler: str | None = None,
    quantiles_from: Path | None = None,
) -> tuple[fmt.Manifest, dict[str, float]]:
    """Build the set in `out`, keeping whatever an earlier run of the same build left whole.

    Return its manifest, and the processor time that this run spent on each statistic.
    """
    check_cost(grid)
    quantile_grid, quantiles = _borrowed(quantiles_from, grid) if quantiles_from else (grid, None)
    units = plan(grid)
    parts = [part for unit in units for part in unit.parts]
    parts.sort(key=lambda part: (fmt.STORED.index(part.statistic), part.urns.start))
    with claim(out, grid, quantile_grid) as folder:
        seconds = _count(units, folder, workers, scheduler)
        if not folder.has(fmt.QUANTILES):
            sources = [(part.statistic, out / part.path) for part in parts]
            folder.write(fmt.QUANTILES, quantiles or quantile_bytes(sources))
        folder.write(fmt.MACROS, fmt.MACROS_SOURCE.read_bytes())
        entries = [
            _entry(out, part.path, Span(part.statistic, part.urns, grid.n_max)) for part in parts
        ]
        entries += [_entry(out, fmt.QUANTILES), _entry(out, fmt.MACROS)]
        manifest = fmt.Manifest(1, tuple(entries), quantile_grid.coverage)
        folder.write(fmt.MANIFEST, manifest.to_bytes())
    return manifest, seconds


def _borrowed(source: Path, grid: fmt.Grid) -> tuple[fmt.Grid, bytes]:
    tables = TableSet(source)
    covered = tables.manifest.quantile_grid
    if not covered.contains(grid):
        raise BuildError(f"the quantiles in {source} cover only {covered}, less than {grid}")
    return covered, tables.checked(tables.manifest.entry(fmt.QUANTILES)).read_bytes()


def _count(
    units: list[Unit], folder: Folder, workers: int, scheduler: str | None
) -> dict[str, float]:
    todo = [unit for unit in units if not all(folder.has(part.path) for part in unit.parts)]
    results = run_on_cluster(todo, scheduler) if scheduler else run_locally(todo, workers)
    progress = tqdm(total=len(units), initial=len(units) - len(todo), desc="counting", smoothing=0)
    seconds = dict.fromkeys((unit.name for unit in units), 0.0)
    with closing(results), progress:
        for result in results:
            seconds[result.name] += result.seconds
            for name, content in result.files.items():
                folder.write(name, content)
            progress.update()
    return seconds


def _entry(out: Path, name: str, span: Span | None = None) -> fmt.Entry:
    file = out / name
    with file.open("rb") as stream:
        rows = None if name == fmt.MACROS else pq.read_metadata(stream).num_rows
    return fmt.Entry(name, rows, file.stat().st_size, fmt.sha256(file), span)
