"""Checks a table set: hashes, schema, coverage, every row's invariants, and a second method."""

import math
from collections.abc import Iterator
from contextlib import ExitStack
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from tqdm import tqdm

import lookup
from generator import parquet
from generator.errors import BuildError
from generator.invariants import check_rows
from generator.schedulers import process_pool
from lookup import statistics
from lookup.arrays import Floats, Ints
from lookup.errors import TableError
from lookup.statistics.definition import Statistic
from lookup.tables import format as fmt
from lookup.tables.sets import TableSet

TOLERANCE = 1e-11
"""The accuracy that the floating-point method promises, and so the most that the two may differ."""

_WORTH_A_POOL = 200  # Fewer comparisons take less time than starting workers.
_NAMED = 10  # The most distributions that an error message lists.


@dataclass(frozen=True)
class Report:
    """What a passed verification covered."""

    rows: int
    compared: int
    worst_error: float
    worst_case: str


@dataclass(frozen=True)
class _Case:
    file: Path
    statistic: Statistic
    n: int
    m: int
    k: Ints
    cdf: Floats
    sf: Floats

    def __str__(self) -> str:
        return f"{self.statistic}, n={self.n}, m={self.m}"


def verify(folder: Path, sample: int | None, seed: int = 0, workers: int = 1) -> Report:
    """Raise TableError unless the set is sound. `sample` distributions are recomputed, or all."""
    tables = TableSet(folder)
    manifest = tables.manifest
    listed = {tables.checked(entry) for entry in manifest.files}
    if strays := sorted(set((tables.folder / "distributions").glob("*.parquet")) - listed):
        raise TableError(f"{strays[0]} is not in the manifest, but SQL would read it; remove it")
    quantiles = _read(tables, manifest.entry(fmt.QUANTILES), parquet.QUANTILE_SCHEMA)
    _check_quantile_keys(tables, quantiles)
    entries = [entry for entry in manifest.files if entry.statistic]
    sizes = [(entry.m_max - entry.m_min + 1) * manifest.grid.n_max for entry in entries]
    chosen = np.ones(sum(sizes), bool)
    if sample is not None:
        chosen = np.random.default_rng(seed).permutation(len(chosen)) < sample
    cases = [
        case
        for entry, picks in zip(entries, np.split(chosen, np.cumsum(sizes)[:-1]), strict=True)
        for case in _check_file(tables, entry, quantiles, np.flatnonzero(picks))
    ]
    error, case = _worst(cases, _compare_all(cases, workers))
    return Report(sum(entry.rows or 0 for entry in manifest.files), len(cases), error, case)


def _fault(file: Path, problem: str) -> TableError:
    return TableError(f"{file} is wrong: {problem}; {fmt.REMEDY}")


def _read(tables: TableSet, entry: fmt.Entry, schema: pa.Schema) -> pa.Table:
    file = tables.checked(entry)
    try:
        table = parquet.read(file)
    except (pa.ArrowException, OSError) as error:
        raise _fault(file, f"it is not readable Parquet ({error})") from None
    if not table.schema.equals(schema):
        raise _fault(file, f"its columns are not {', '.join(f'{f.name} {f.type}' for f in schema)}")
    if table.num_rows != entry.rows:
        raise _fault(file, f"it has {table.num_rows} rows, and the manifest says {entry.rows}")
    if any(table[name].null_count for name in schema.names if name != "j"):
        raise _fault(file, "it has NULL values")
    return table


def _of(table: pa.Table, statistic: Statistic) -> pa.Table:
    rank = pc.field("j").is_null() if statistic.j is None else pc.field("j") == statistic.j
    return table.filter((pc.field("statistic") == statistic.name) & rank)


def _check_quantile_keys(tables: TableSet, quantiles: pa.Table) -> None:
    """Every level of every distribution of the grid, in order, with k in the support."""
    grid, file, seen = tables.manifest.quantile_grid, tables.folder / fmt.QUANTILES, 0
    for statistic in fmt.STORED:
        rows, urns = _of(quantiles, statistic), range(statistic.j or 2, grid.m_max + 1)
        shape = (len(urns), grid.n_max, len(fmt.LEVELS))
        complete = rows.num_rows == math.prod(shape) and all(
            np.array_equal(rows[name].to_numpy(), expected.ravel())
            for name, expected in zip(
                "mnq",
                np.meshgrid(urns, range(1, grid.n_max + 1), fmt.LEVELS, indexing="ij"),
                strict=True,
            )
        )
        if not complete:
            raise _fault(file, f"quantiles of {statistic} are missing or out of order")
        k = rows["k"].to_numpy().reshape(shape)
        if (
            (np.diff(k) < 0).any()
            or (k < 0).any()
            or (k > np.arange(1, grid.n_max + 1)[:, None]).any()
        ):
            raise _fault(file, f"a quantile of {statistic} is impossible")
        seen += rows.num_rows
    if seen != quantiles.num_rows:
        raise _fault(file, "it has rows outside its grid")


def _check_file(
    tables: TableSet, entry: fmt.Entry, quantiles: pa.Table, picks: Ints
) -> Iterator[_Case]:
    """Check every row of a distribution file, and yield the picked distributions."""
    file, grid = tables.folder / entry.path, tables.manifest.grid
    statistic = statistics.named(entry.statistic, entry.j)
    table = _read(tables, entry, parquet.DISTRIBUTION_SCHEMA)
    if _of(table, statistic).num_rows != table.num_rows:
        raise _fault(file, f"it has rows that are not of {statistic}")
    m, n, k, cdf, sf = (table[name].to_numpy() for name in ("m", "n", "k", "cdf", "sf"))
    urns = range(entry.m_min, entry.m_max + 1)
    if problem := check_rows(statistic, urns, grid.n_max, m, n, k, cdf, sf):
        raise _fault(file, problem)
    inside = (
        (pc.field("m") >= urns[0]) & (pc.field("m") <= urns[-1]) & (pc.field("n") <= grid.n_max)
    )
    if (
        not _of(quantiles, statistic)
        .filter(inside)
        .equals(parquet.quantile_table(statistic, table))
    ):
        raise _fault(tables.folder / fmt.QUANTILES, f"it does not agree with {entry.path}")
    edges = np.append(parquet.distribution_starts(m, n), len(k))
    for start, stop in zip(edges[picks], edges[picks + 1], strict=True):
        columns = (column[start:stop].copy() for column in (k, cdf, sf))
        yield _Case(file, statistic, int(n[start]), int(m[start]), *columns)


def _compare_all(cases: list[_Case], workers: int) -> list[float | str]:
    with ExitStack() as stack:
        outcomes: Iterator[float | str] = map(_compare, cases)
        if workers > 1 and len(cases) > _WORTH_A_POOL:
            pool = stack.enter_context(process_pool(workers))
            # Stopping a worker that is still being sent its cases would block the exit.
            stack.callback(pool.shutdown, cancel_futures=True)
            outcomes = pool.map(_compare, cases, chunksize=10)
        return list(tqdm(outcomes, total=len(cases), desc="comparing", disable=None))


def _compare(case: _Case) -> float | str:
    """The largest relative difference from the computed distribution, or why there is none."""
    name, j = case.statistic.name, case.statistic.j
    try:
        computed = lookup.distribution(name, case.n, case.m, j, tables=False)
        found = np.append(computed.cdf(case.k), computed.sf(case.k))
    except Exception as error:  # One case must not cost a long run its other findings.
        return repr(error)
    stored = np.append(case.cdf, case.sf)
    return float((np.abs(found - stored) / np.maximum(stored, 1e-300)).max())


def _worst(cases: list[_Case], outcomes: list[float | str]) -> tuple[float, str]:
    """The largest difference and its case, if every case was recomputed and agrees."""
    pairs = list(zip(outcomes, cases, strict=True))
    errors = [(error, case) for error, case in pairs if not isinstance(error, str)]
    if wrong := [(error, case) for error, case in errors if not error <= TOLERANCE]:
        found = _some([f"{case} is off by {error:.1e}" for error, case in wrong])
        raise _fault(wrong[0][1].file, f"against a second method, {found}")
    if failed := [f"{case} ({why})" for why, case in pairs if isinstance(why, str)]:
        raise BuildError(f"no fault was found, but lookup could not recompute {_some(failed)}")
    return max(((error, str(case)) for error, case in errors), default=(0.0, ""))


def _some(findings: list[str]) -> str:
    more = [f"and {len(findings) - _NAMED:,} more"] if len(findings) > _NAMED else []
    return "; ".join(findings[:_NAMED] + more)
