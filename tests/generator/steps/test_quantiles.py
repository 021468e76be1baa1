import numpy as np
import pyarrow.parquet as pq
import pytest

from generator.steps import quantiles
from generator.steps.quantiles import runs_of_n, true_quantiles
from lookup.tables.format import LEVELS, STORED
from tests.oracles import ROOT, below, enumerated, records

RANGE = STORED[2]


def enumerated_quantiles(statistic, n, m):
    pmf = enumerated(statistic.name, statistic.j, n, (1,) * m)
    cdf = {k: float(below(pmf, k)) for k in sorted(pmf)}
    return [next(k for k in cdf if cdf[k] >= q) for q in LEVELS]


def counted_quantiles(statistic, m):
    """Those of the core set's quantiles.parquet, which come from exact counts."""
    wanted = [("statistic", "==", statistic.name), ("m", "==", m)]
    wanted += [("j", "==", statistic.j)] if statistic.j else []
    table = pq.read_table(ROOT / "tables" / "quantiles.parquet", columns=["k"], filters=wanted)
    return table["k"].to_numpy().reshape(-1, len(LEVELS)).T


@pytest.mark.parametrize("statistic", STORED, ids=str)
def test_small_cases_equal_enumeration(statistic):
    for m in range(statistic.j or 2, 7):
        expected = [enumerated_quantiles(statistic, n, m) for n in range(1, 9)]
        assert true_quantiles(statistic, m, 8).T.tolist() == expected


@pytest.mark.parametrize("statistic", STORED, ids=str)
def test_quantiles_equal_those_from_exact_counts(statistic):
    for m in (statistic.j or 2, (statistic.j or 2) + 1, 10, 23, 100):
        assert np.array_equal(true_quantiles(statistic, m, 1000), counted_quantiles(statistic, m))


def test_quantiles_equal_the_wide_reference():
    for case in records("wide_quantiles.jsonl"):
        statistic = next(s for s in STORED if (s.name, s.j) == (case["statistic"], case["j"]))
        if case["m"] >= 20:  # The stored steps are tested on all cases, and these are quick.
            found = true_quantiles(statistic, case["m"], case["n"])
            assert found[LEVELS.index(case["q"]), -1] == case["k"], case


@pytest.mark.parametrize("q", [0.5, 0.75, 0.9, 0.95, 0.975, 0.99, 0.995, 0.999])
def test_a_cdf_equal_to_the_level_reaches_it(q):
    m = round(1 / (1 - q))  # Two balls miss each other with probability exactly q.
    for statistic in (STORED[0], RANGE):
        both_apart = 0 if (statistic, m) == (RANGE, 2) else 1
        assert true_quantiles(statistic, m, 2)[LEVELS.index(q), 1] == both_apart


@pytest.mark.parametrize("statistic", STORED, ids=str)
def test_errors_within_the_bound_change_nothing(statistic, monkeypatch):
    random, estimate_cdf = np.random.default_rng(1), quantiles.estimate_cdf

    def blurred(*arguments):
        first, cdf, error = estimate_cdf(*arguments)
        noise = random.uniform(-4e-4, 4e-4, cdf.shape)
        return quantiles.Estimate(first, cdf + noise / 2, error + 2e-4)

    monkeypatch.setattr(quantiles, "estimate_cdf", blurred)
    assert np.array_equal(true_quantiles(statistic, 7, 90), counted_quantiles(statistic, 7)[:, :90])


def test_a_bracket_that_misses_a_level_is_an_error(monkeypatch):
    estimate_cdf = quantiles.estimate_cdf

    def cut_short(*arguments):
        estimate = estimate_cdf(*arguments)
        return estimate._replace(cdf=estimate.cdf[:2])

    monkeypatch.setattr(quantiles, "estimate_cdf", cut_short)
    with pytest.raises(ArithmeticError, match="not bracketed"):
        true_quantiles(STORED[0], 7, 50)


def test_a_larger_n_max_only_adds_quantiles():
    whole = true_quantiles(RANGE, 365, 700)
    for n_max in (1, 2, 25, 26, 699):
        assert np.array_equal(true_quantiles(RANGE, 365, n_max), whole[:, :n_max])


def test_runs_cover_every_n_once():
    for n_max in (1, 25, 26, 10_000):
        assert [n for run in runs_of_n(n_max) for n in run] == list(range(1, n_max + 1))
