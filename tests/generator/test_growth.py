"""Slices, and sets that are asked for more."""

import shutil
from itertools import count
from pathlib import Path

import numpy as np
import pytest

import lookup
from generator import parquet
from generator.build import build, build_steps
from generator.steps import compute_steps, steps_bytes
from generator.verify import verify
from lookup.statistics import MAX
from lookup.tables.blocks import distribution_block, grid_quantiles
from lookup.tables.coverage import Coverage, Grid
from lookup.tables.format import read_manifest
from lookup.tables.sets import TableSet
from tests.generator.helpers import Interrupted, content, watch_units
from tests.oracles import assert_matches, enumerated


def only(name, n_max, first, last=None):
    return Coverage.slice(n_max, [range(first, (last or first) + 1)], [name])


def counted(units):
    return Coverage.of(span for unit in units for span in unit.spans)


def source(folder, name, n, m):
    return lookup.distribution(name, n, m, tables=folder).source


def test_a_slice_answers_what_it_holds_and_no_more(tmp_path):
    build(only("max", 23, 365, 366) | only("min", 8, 3), tmp_path)
    assert verify(tmp_path, None).compared == 2 * 23 + 8
    assert lookup.sf("max", 1, 23, 365, tables=tmp_path) == 0.5072972343239854
    assert lookup.quantile("max", 0.5, [22, 23, 24], 365, tables=tmp_path).tolist() == [1, 2, 2]
    assert source(tmp_path, "max", 23, 366) == source(tmp_path, "min", 8, 3) == "table"
    for outside in [("max", 24, 365), ("max", 5, 364), ("max", 8, 3), ("min", 9, 3)]:
        assert source(tmp_path, *outside) == "computed"


def test_more_m_and_more_statistics_count_only_what_is_missing(tmp_path, monkeypatch):
    build(only("max", 7, 3, 4), tmp_path)
    old = tmp_path / "distributions/max-m003-004.parquet"
    stamp = old.stat().st_mtime_ns
    units = watch_units(monkeypatch)
    build(only("max", 7, 2, 10) | only("range", 7, 4), tmp_path)
    assert counted(units) == only("max", 7, 2) | only("max", 7, 5, 10) | only("range", 7, 4)
    assert old.stat().st_mtime_ns == stamp
    assert verify(tmp_path, None).compared == 7 * 10
    before = content(tmp_path)
    units.clear()
    build(only("max", 5, 2, 6), tmp_path)
    assert not units
    assert content(tmp_path) == before


def test_a_larger_grid_gives_the_bytes_of_a_fresh_build(tmp_path):
    build(Grid(5, 4), tmp_path / "grown")
    build(Grid(7, 6), tmp_path / "grown")
    build(Grid(7, 6), tmp_path / "fresh")
    assert content(tmp_path / "grown") == content(tmp_path / "fresh")


def test_a_larger_n_for_one_m_leaves_its_neighbours_uncounted(tmp_path, monkeypatch):
    build(only("max", 5, 2, 6), tmp_path)
    units = watch_units(monkeypatch)
    manifest, _ = build(only("max", 9, 4), tmp_path)
    assert counted(units) == only("max", 9, 4)
    assert manifest.distributions == only("max", 5, 2, 6) | only("max", 9, 4)
    assert verify(tmp_path, None).compared == 4 * 5 + 9
    sources = [source(tmp_path, "max", 9, m) for m in (3, 4, 5)]
    assert sources == ["computed", "table", "computed"]


def test_a_format_1_set_grows(tiny, monkeypatch):
    before, units = content(tiny), watch_units(monkeypatch)
    manifest, _ = build(Grid(6, 6), tiny)
    assert manifest.version == 2
    assert counted(units) == Coverage.slice(6, [range(6, 7)])
    assert all(content(tiny)[name] == before[name] for name in before if "distributions" in name)
    assert verify(tiny, 0).rows
    distribution = lookup.distribution("top_sum", 6, 6, 3, tables=tiny)
    assert distribution.source == "table"
    assert_matches(distribution, enumerated("top_sum", 3, 6, [1] * 6), rel=1e-14)


def test_a_set_is_whole_after_every_change_that_a_rebuild_makes(tmp_path, monkeypatch):
    """The folder is copied after each rename and removal, as if the build had been killed there."""
    out, wanted, numbers = tmp_path / "set", only("max", 6, 2, 4), count()
    build(only("max", 4, 2, 3), out)

    def copying(change):
        def changed(path, *arguments, **options):
            existed = path.exists()
            change(path, *arguments, **options)
            if existed:
                shutil.copytree(out, tmp_path / f"killed-{next(numbers)}")

        return changed

    with monkeypatch.context() as patch:
        patch.setattr(Path, "replace", copying(Path.replace))
        patch.setattr(Path, "unlink", copying(Path.unlink))
        build(wanted, out)
    states = set()
    for killed in tmp_path.glob("killed-*"):
        manifest = read_manifest(killed)
        states.add((manifest.grid, any(entry.path != entry.name for entry in manifest.files)))
        assert verify(killed, 0).rows
        assert lookup.cdf("max", 2, 4, 2, tables=killed) == 6 / 16
        build(wanted, killed)
        assert content(killed) == content(out)
    assert states == {(Grid(4, 3), False), (Grid(6, 4), True), (Grid(6, 4), False)}


def test_an_abandoned_rebuild_leaves_nothing_in_another(tmp_path, monkeypatch):
    build(only("max", 4, 2, 3), tmp_path / "set")
    watch_units(monkeypatch, stop_after=1)
    with pytest.raises(Interrupted):
        build(only("max", 9, 2, 3) | only("min", 9, 2), tmp_path / "set")
    watch_units(monkeypatch)
    for name in ("set", "fresh"):
        build(only("max", 6, 2, 3), tmp_path / name)
    assert content(tmp_path / "set") == content(tmp_path / "fresh")


def test_a_reader_that_opened_the_set_before_a_rebuild_goes_on(tmp_path):
    build(only("max", 4, 2, 3), tmp_path)
    opened = TableSet(tmp_path)
    build(only("max", 9, 2, 5), tmp_path)
    assert distribution_block(opened, MAX, 2).one_tail(False, 2, 4) == 6 / 16
    medians = grid_quantiles(opened, MAX, np.full(2, 0.5), np.array([4, 5]), np.full(2, 2))
    assert medians.tolist() == [3, -1]


def test_steps_widen_resume_and_pass_to_another_set(tmp_path, monkeypatch):
    out = tmp_path / "set"
    build(only("max", 5, 2, 3), out)
    monkeypatch.setattr("generator.units._STEPS_WORK", 0)
    first = watch_units(monkeypatch, stop_after=2)
    with pytest.raises(Interrupted):
        build_steps(only("max", 40, 2, 5), out)
    assert read_manifest(out).steps == only("max", 5, 2, 3)
    second = watch_units(monkeypatch)
    build_steps(only("max", 40, 2, 5), out)
    manifest, _ = build_steps(only("max", 40, 2, 6), out)
    assert [unit.span.urns[0] for unit in first + second] == [2, 3, 4, 5, 6]
    (entry,) = manifest.entries("steps")
    expected = parquet.decode(steps_bytes([compute_steps(MAX, range(2, 7), 40)]))
    assert parquet.read(out / entry.path).equals(expected)
    second.clear()
    build(only("max", 5, 2), tmp_path / "other", quantiles_from=out)
    build(only("max", 6, 2, 4), out)
    assert "steps" not in {unit.name for unit in second}
    assert entry in read_manifest(tmp_path / "other").files
    assert entry in read_manifest(out).files
