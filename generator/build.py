"""A build from start to finish: plan what is missing, make those files, and the manifest last."""

from collections import defaultdict
from collections.abc import Sequence
from functools import cached_property, partial
from pathlib import Path

from generator import parquet, quantiles
from generator.assembly import entry_of, join_distributions, join_steps, make_files
from generator.cluster import WORKER_WAIT, run_on_cluster
from generator.cost import check_distribution_cost, check_steps_cost
from generator.errors import BuildError
from generator.folder import Folder, claim
from generator.layout import FilePlan, distribution_spans, plan_file, runs_of
from generator.schedulers import Scheduler, run_locally
from generator.units import distribution_units, steps_units
from lookup.tables import format as fmt
from lookup.tables.coverage import Coverage, Grid, Span
from lookup.tables.sets import TableSet

Outcome = tuple[fmt.Manifest, dict[str, float]]
"""The set's manifest, and the processor time that this run spent on each statistic and on steps."""


def build(
    grid: Grid | Coverage,
    out: Path,
    workers: int = 1,
    scheduler: str | None = None,
    quantiles_from: Path | None = None,
    wait: float = WORKER_WAIT,
) -> Outcome:
    """Make the set in `out` hold these distributions, besides all that it holds already.

    Only what is missing or damaged is counted, and an interrupted build resumes. The quantiles and
    their steps follow from the distributions, or are copied from the larger set `quantiles_from`.
    """
    wanted = grid.coverage if isinstance(grid, Grid) else grid
    _check_wanted(wanted)
    check_distribution_cost(wanted)
    donor = _donor(quantiles_from, wanted) if quantiles_from else None
    plan = str(wanted)
    if donor and donor.manifest.quantiles != wanted:
        plan += f" (quantiles for {donor.manifest.quantiles})"
    if donor and donor.manifest.steps and donor.manifest.steps != donor.manifest.quantiles:
        plan += f" (steps for {donor.manifest.steps})"
    with claim(out, plan) as folder:
        return _Build(folder, _scheduler(workers, scheduler, wait), donor).run(wanted, Coverage())


def build_steps(
    wanted: Coverage,
    out: Path,
    workers: int = 1,
    scheduler: str | None = None,
    wait: float = WORKER_WAIT,
) -> Outcome:
    """Make the finished set in `out` hold these quantile steps, besides all that it holds."""
    _check_wanted(wanted)
    check_steps_cost(wanted)
    if not (out / fmt.MANIFEST).is_file():
        raise BuildError(
            f"{out} holds no finished set to add steps to; make one first, however small, "
            "with `python -m generator build`"
        )
    with claim(out, f"the steps of {wanted}") as folder:
        return _Build(folder, _scheduler(workers, scheduler, wait), None).run(Coverage(), wanted)


def _check_wanted(wanted: Coverage) -> None:
    if not wanted:
        raise BuildError("there is nothing to build: choose a stored statistic and some m >= 2")


def _scheduler(workers: int, address: str | None, wait: float) -> Scheduler:
    if address:
        return partial(run_on_cluster, address=address, wait=wait)
    return partial(run_locally, workers=workers)


def _donor(source: Path, wanted: Coverage) -> TableSet:
    donor = TableSet(source.expanduser())
    covered = donor.manifest.quantiles
    if not all(map(covered.covers, wanted.spans)):
        raise BuildError(f"the quantiles in {source} cover only {covered}, less than {wanted}")
    for entry in (donor.manifest.entry(fmt.QUANTILES), *donor.manifest.entries("steps")):
        donor.checked(entry)
    return donor


class _Build:
    """One run of a build in a claimed folder."""

    def __init__(self, folder: Folder, run: Scheduler, donor: TableSet | None) -> None:
        self._folder, self._run, self._donor = folder, run, donor
        self._old = folder.manifest or fmt.Manifest(fmt.FORMAT_VERSION, (), Coverage())
        self._whole = [
            entry for entry in self._old.files if entry.matches(folder.path / entry.path)
        ]
        self._entries: list[fmt.Entry] = []
        self._seconds: dict[str, float] = defaultdict(float)
        # Each whole quantiles.parquet that is at hand, by what it covers.
        self._quantile_files: dict[Coverage, Path] = {}
        if donor:
            file = donor.checked(donor.manifest.entry(fmt.QUANTILES))
            self._quantile_files[donor.manifest.quantiles] = file
        if self._kept("quantiles"):
            self._quantile_files[self._old.quantiles] = folder.path / fmt.QUANTILES

    def run(self, distributions: Coverage, steps: Coverage) -> Outcome:
        """Add these distributions and steps to the set, and repair whatever is damaged."""
        listed = self._old.distributions | distributions
        for coverage in self._quantile_files:
            listed |= coverage
        if not all(map(listed.covers, self._old.quantiles.spans)):
            raise BuildError(
                f"{self._folder.path / fmt.QUANTILES} is damaged, and covers more than the set's "
                "distributions; build with --quantiles-from a set that has the same quantiles"
            )
        steps |= listed | self._old.steps
        if self._donor:
            steps |= self._donor.manifest.steps
        self._add_distributions(distributions)
        self._add_quantiles(listed)
        self._add_steps(steps, listed)
        self._add_macros()
        return self._folder.commit(fmt.FORMAT_VERSION, self._entries, listed), self._seconds

    def _add_distributions(self, wanted: Coverage) -> None:
        spans = distribution_spans(self._old.spans("distributions"), wanted)
        plans = self._plan("distributions", spans, [])
        units = distribution_units(span for plan in plans for span in plan.missing)
        self._seconds |= make_files(self._folder, plans, units, join_distributions, self._run)
        self._entries += [entry_of(self._folder, plan.name, plan.span) for plan in plans]

    def _add_quantiles(self, listed: Coverage) -> None:
        if listed == self._old.quantiles and (kept := self._kept("quantiles")):
            self._entries += kept
        elif listed in self._quantile_files:
            self._add_file(fmt.QUANTILES, self._quantile_files[listed].read_bytes())
        else:
            self._add_file(fmt.QUANTILES, quantiles.to_bytes(self._quantiles, listed))

    def _add_steps(self, wanted: Coverage, listed: Coverage) -> None:
        """Steps that end where quantiles.parquet does are read off it. The others are computed."""
        offered = self._donor.manifest.entries("steps") if self._donor else ()
        borrowed = [(x.span, self._donor.checked(x)) for x in offered if x.span and self._donor]
        plans = self._plan("steps", wanted.spans, borrowed)
        units = steps_units(
            span.within(run)
            for plan in plans
            for span in plan.missing
            for run in runs_of(m for m in span.urns if listed.n_max(span.statistic, m) < span.n_max)
        )
        join = partial(join_steps, known=lambda: self._quantiles)
        self._seconds |= make_files(self._folder, plans, units, join, self._run)
        self._entries += [entry_of(self._folder, plan.name, plan.span) for plan in plans]

    def _add_macros(self) -> None:
        kept = self._kept("macros")
        if kept and kept[0].matches(fmt.MACROS_SOURCE):
            self._entries += kept
        else:  # The package itself may have been checked out with Windows line ends.
            self._add_file(fmt.MACROS, fmt.MACROS_SOURCE.read_bytes().replace(b"\r\n", b"\n"))

    def _add_file(self, name: str, content: bytes) -> None:
        self._folder.write(self._folder.place(name), content)
        self._entries.append(entry_of(self._folder, name))

    def _kept(self, table: fmt.Table) -> list[fmt.Entry]:
        """The files of a table that the set had before this build, and that are whole."""
        return [entry for entry in self._whole if entry.table == table]

    def _plan(
        self, table: fmt.Table, spans: Sequence[Span], borrowed: list[tuple[Span, Path]]
    ) -> list[FilePlan]:
        """Keep each whole file that has one of these spans, and plan a file for each other span."""
        kept = {entry.span: entry for entry in self._kept(table) if entry.span}
        self._entries += [kept[span] for span in spans if span in kept]
        whole = [*borrowed, *((span, self._folder.path / kept[span].path) for span in kept)]
        return [plan_file(table, span, whole) for span in spans if span not in kept]

    @cached_property
    def _quantiles(self) -> quantiles.Quantiles:
        """For each statistic and m, the most quantiles that any file at hand gives."""
        sources = [
            quantiles.from_table(parquet.read(file), coverage)
            for coverage, file in self._quantile_files.items()
        ]
        for entry in self._entries:
            span = entry.span if entry.table == "distributions" else None
            if span and not any(coverage.covers(span) for coverage in self._quantile_files):
                table = parquet.read(self._folder.path / entry.path)
                sources.append(quantiles.from_distributions(span.statistic, table))
        by_length = sorted(
            (x for source in sources for x in source.items()), key=lambda x: len(x[1])
        )
        return dict(by_length)
