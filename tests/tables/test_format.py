"""Coverage, and the manifest that states it."""

import json
import random

import pytest

from lookup import TableError
from lookup.statistics import MAX, MIN
from lookup.tables.coverage import Coverage, Grid, Span
from lookup.tables.format import parse_manifest, read_manifest
from tests.oracles import DATA, ROOT


def random_span(source):
    first = source.randint(2, 12)
    urns = range(first, first + source.randint(1, 6))
    return Span(source.choice([MAX, MIN]), urns, source.randint(1, 3))


def test_coverage_is_the_greatest_n_of_any_span():
    source = random.Random(0)
    for _ in range(100):
        spans, asked = [random_span(source) for _ in range(5)], random_span(source)
        coverage = Coverage.of(spans)
        most = {
            (statistic, m): max(
                (x.n_max for x in spans if x.statistic == statistic and m in x.urns), default=0
            )
            for statistic in (MAX, MIN)
            for m in range(20)
        }
        assert {key: coverage.n_max(*key) for key in most} == most
        is_held = all(most[asked.statistic, m] >= asked.n_max for m in asked.urns)
        assert coverage.covers(asked) == is_held
        assert coverage == Coverage.of(
            Span(x, range(m, m + 1), n) for (x, m), n in most.items() if n
        )


def test_coverage_in_words():
    assert str(Grid(200, 50).coverage) == "n <= 200, m <= 50"
    grown = Grid(9, 3).coverage | Coverage.slice(50, [range(52, 53), range(365, 367)], ["max"])
    assert str(grown) == (
        "max: n <= 9, m = 2..3 and n <= 50, m = 52, 365..366; min, range, top_sum: n <= 9, m = 2..3"
    )


@pytest.mark.parametrize("folder", [DATA / "format1", DATA / "format2", ROOT / "tables"])
def test_a_manifest_is_written_as_it_was_read(folder):
    manifest = read_manifest(folder)
    assert manifest.to_bytes() == (folder / "manifest.json").read_bytes()
    part = parse_manifest(manifest.only(["min"]).to_bytes(), "the part")
    assert (part.statistics, part.version) == (("min",), manifest.version)
    assert (part.quantiles, part.steps) == (manifest.quantiles, manifest.steps)


def overlapping(document):
    first = document["files"][0]
    document["files"].append(first | {"path": "distributions/max-m003-005.parquet", "m_min": 3})


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda x: x["files"].pop(), "do not match its coverage"),
        (lambda x: x["files"][0].update(n_max=7), "do not match its coverage"),
        (lambda x: x["coverage"]["distributions"].pop(), "do not match its coverage"),
        (lambda x: x["coverage"].pop("steps"), "'steps' is missing"),
        (lambda x: x["coverage"].update(quantiles=[]), "must cover"),
        (lambda x: x["coverage"]["quantiles"][0].update(m_min=9), "not a run of m"),
        (lambda x: x["coverage"]["quantiles"][0].update(j=2), "not a stored statistic"),
        (lambda x: x["files"][-1].update(path=".build/next/../../x.parquet"), "not the name"),
        (lambda x: x.update(files=[[]]), "an object belongs"),
        (overlapping, "two files hold max for m=3"),
    ],
)
def test_a_manifest_that_contradicts_itself_is_refused(change, message):
    document = json.loads((DATA / "format2/manifest.json").read_text())
    change(document)
    with pytest.raises(TableError, match=message):
        parse_manifest(json.dumps(document).encode(), "the manifest")
