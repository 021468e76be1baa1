"""The sample files, through the command line."""

import csv
import json
from pathlib import Path

import pytest

CASES = Path(__file__).with_name("cases")
EXPECTED = list(csv.DictReader((CASES / "expected.csv").read_text().splitlines()))


def sizes(rows):
    return [(row.get("group"), row["n"], row["m"]) for row in rows]


@pytest.mark.parametrize("case", EXPECTED, ids=lambda case: case["file"])
def test_each_file_gets_its_right_reading(case, cli):
    result = cli.run(f"test -s max --format json {case['options']} --file", CASES / case["file"])
    assert case["or_names"] in result.stderr
    if case["n"]:
        assert sizes(json.loads(result.stdout)) == [(None, int(case["n"]), int(case["m"]))]
    else:
        assert (result.exit_code, result.stdout) == (1, "")


def test_long_and_wide_tables_give_one_test_for_each_year(cli):
    long = cli.rows("test -s max --by Year", CASES / "long_years.csv")
    assert sizes(long) == [("2022", 18, 3), ("2023", 62, 3)]
    assert cli.rows("test -s max --rows", CASES / "wide.csv") == long
    (alone,) = cli.rows("test -s max 21 19 22")
    assert long[1] == alone | {"group": "2023"}


def test_months_weigh_by_their_days(cli):
    binned = cli.rows("test --bins month", CASES / "dates.csv")
    assert binned == cli.rows("test 3 1 3 0 0 1 --weights 31,29,31,30,31,30")


def test_weights_go_by_label(cli):
    months = (CASES / "month_weights.csv").read_text().split()[1:]
    days = {"Jan": 31, "Feb": 28, "Mar": 31, "Apr": 30}
    assert set(months) <= set(days)
    named = ",".join(f"{month}={length}" for month, length in days.items())
    counts = [months.count(month) for month in days]
    expected = cli.rows("test -s chi2 --weights 31,28,31,30", *counts)
    assert cli.rows(f"test -s chi2 --weights {named}", CASES / "month_weights.csv") == expected
