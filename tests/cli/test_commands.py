import re
import shlex

import pytest
from click.testing import CliRunner

from generator.cli import main as generator
from lookup.cli.main import main
from tests.oracles import HORSE_KICKS, ROOT, close


def test_every_command_has_an_example_that_runs(cli, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for group, prefix in ((generator, "python -m generator "), (main, "lookup ")):
        for name, command in group.commands.items():
            _, examples = re.split(r"Examples?:", command.help)
            for example in map(str.strip, examples.strip().splitlines()):
                assert example.startswith(prefix + name)
                result = CliRunner().invoke(group, shlex.split(example.removeprefix(prefix)))
                assert result.exit_code == 0, result.output
                assert result.stdout


@pytest.mark.parametrize(
    ("line", "expected"),
    [
        ("cdf max -1 1.5 -n 2 -m 4", [{"k": -1, "cdf": 0}, {"k": 1.5, "cdf": 0.75}]),
        ("sf max 1 -n 2 -m 2^32", [{"k": 1, "sf": 2.0**-32}]),
        ("pmf range 0 -n 2 --weights 1:3", [{"k": 0, "pmf": 0.375}]),
        ("at-least top_sum 3 -n 3 -m 3 -j 2", [{"k": 3, "at_least": 7 / 9}]),
        ("quantile range 0.99 -n 584 -m 32", [{"q": 0.99, "k": 25}]),
        (
            "table min -n 2 -m 2",
            [{"k": 0, "pmf": 0.5, "cdf": 0.5, "sf": 0.5}, {"k": 1, "pmf": 0.5, "cdf": 1, "sf": 0}],
        ),
        ("exact-cdf max 1 -n 3 -m 4", [{"k": 1, "fraction": "3/8", "cdf": 0.375}]),
        ("pmf occupied 1 -n 2 -m 4", [{"k": 1, "pmf": close(0.25)}]),
        ("at-least occupied 1 -n 3 -m 2 -j 3", [{"k": 1, "at_least": close(0.25)}]),
        ("exact-cdf collisions 0 -n 3 -m 4", [{"k": 0, "fraction": "3/8", "cdf": 0.375}]),
        ("smallest-n collisions 1 -m 365", [{"k": 1, "n": 23}]),
        ("waiting-time occupied 6 -m 6 -q 0.5", [{"q": 0.5, "n": 13}]),
        ("power excess -n 2 --alternative 3 1 --alpha 0.5", [{"n": 2, "power": close(0.625)}]),
        ("smallest-n max 3 -m 365", [{"k": 3, "n": 88}]),
        ("box -n 2 -m 2 --lower 1 0", [{"probability": close(0.75)}]),
        (
            "independent max -m 2 --pmf 0.5,0.5 --moments",
            [{"mean": close(0.75), "variance": close(3 / 16)}],
        ),
        (
            "critical max -n 2 -m 1000 --alpha 0.001",
            [{"n": 2, "m": 1000, "k": 2, "size": 0.001, "gamma": 0}],
        ),
        ("power max -n 2 --alternative 3 1 --alpha 0.5", [{"n": 2, "power": 0.625}]),
        ("sample-size max --alternative 1,0", [{"n": 6, "power": 1}]),
    ],
)
def test_answers(line, expected, cli):
    assert cli.rows(line) == expected


def test_formats(cli):
    assert cli.run("cdf max 1 -n 2 -m 3").stdout == "k  cdf\n1  0.6666666666666666\n"
    assert cli.run("--format csv cdf max 1 -n 2 -m 4").stdout == "k,cdf\n1,0.75\n"
    query = """SELECT '=1+1' AS "@a", -1 AS b, NULL AS c"""
    assert cli.run("sql --format csv", query).stdout == "'@a,b,c\n'=1+1,-1,\n"
    assert cli.rows("sql", "SELECT 'inf'::DOUBLE AS a, 1.5 AS a") == [{"a": None, "a_2": 1.5}]
    assert cli.run("critical max -n 2..3 -m 2,20").stdout.split("\n")[:2] == [
        "n  m=2  m=20",
        "2  -    2 (0.05)",
    ]
    assert len(cli.rows("exact-cdf max 9 -n 3000 -m 997")[0]["fraction"]) > 10_000


def test_counts_arrive_three_ways(cli):
    rows = cli.rows("test", *HORSE_KICKS)
    assert [(row["name"], row["statistic"], round(row["pvalue"], 4)) for row in rows] == [
        ("max", 25, 0.0498), ("min", 7, 0.3374), ("range", 18, 0.0545), ("top_sum", 49, 0.0043),
    ]  # fmt: skip
    assert cli.rows("test", stdin=" ".join(map(str, HORSE_KICKS))) == rows
    assert cli.rows("test --file", ROOT / "examples/horse_kicks.csv") == rows


@pytest.mark.parametrize("weights", ["9,3,3,1", "9 3 3 1", "9/16:3/16:3/16:1/16"])
def test_goodness_of_fit(weights, cli):
    chi2, top = cli.rows(f"test 315 108 101 32 --weights {weights} -s chi2 -s top_sum -j 2")
    assert (round(chi2["pvalue"], 4), round(chi2["asymptotic_pvalue"], 4)) == (0.9272, 0.9254)
    assert (top["j"], top["asymptotic_pvalue"]) == (2, None)


def test_unseen_categories_change_m(cli):
    labels = "a\na\nb\n"
    assert "give -m" in cli.run("test", stdin=labels).stderr
    (row,) = cli.rows("test -m 4 -s max", stdin=labels)
    assert (row["n"], row["m"], row["pvalue"]) == (3, 4, 0.625)
    assert "2 categories" in cli.error("test -m 1", stdin=labels)


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("cdf mode 1 -n 2 -m 2", "choose from max, min"),
        ("cdf max 1 -n -2 -m 2", "n must be"),
        ("cdf max 1 -n 2", "give m"),
        ("cdf max x -n 2 -m 2", "'x' is neither"),
        ("cdf max nan -n 2 -m 2", "k must be a number"),
        ("cdf max 1 -n 1e18 -m 2", "would work"),
        ("cdf max 1 -n 2 -m 2 --colour", "No such option"),
        ("quantile max 2 -n 2 -m 2", "between 0 and 1"),
        ("critical max -n 9..2 -m 2", "not a range"),
        ("independent max -m 2 --parent norm:0", "not a discrete"),
        ("test 3 -4", "-4 at position 1"),
        ("test 3", "only one category"),
        ("test --file nowhere.csv", "No such file"),
        ("sql 'SELECT nothing'", "nothing"),
        ("table max -n 2 -m 2 --plot nowhere/a.png", "No such file"),
        ("frobnicate", "No such command"),
    ],
)
def test_errors_are_one_line(line, message, cli):
    assert message in cli.error(line)
