"""A row is left out only if it totals the tested column."""

import random

import pytest


@pytest.mark.parametrize(
    ("rows", "counts"),
    [
        ("England,40;N,12;M,9;S,11;L,8", [12, 9, 11, 8]),
        ("N,12;M,9;S,11;L,8;Scotland,40", [12, 9, 11, 8]),
        ("North,21;Alder,12;Birch,9;South,19;Cedar,11;Elm,8", [12, 9, 11, 8]),
        ("Alder,2;Birch,1;North,3;Cedar,4;South,4;Total,7", [2, 1, 4]),
        ("UK,80;England,61;Leeds,31;York,30;Wales,19;Rhyl,11;Bala,8", [31, 30, 11, 8]),
        ("North,3;  Alder,2;  Birch,1;London,9;South,4;  Elm,4", [2, 1, 9, 4]),
        ("A,5;B,4;North total,9;C,2;D,1;South total,3;Total,12", [5, 4, 2, 1]),
        ("Total,9;A,5;B,4", [5, 4]),
        ("A,5;B,4;Total,9;Mean,4.5", [5, 4]),
        ("Total hip,25;Partial hip,4;Total,29", [25, 4]),
        ("North,21;Alder,12;Birch,9;London,31;South,19;Oak,11;Elm,8;Total,71", [12, 9, 31, 11, 8]),
        # These only look like totals.
        ("None,2;Partial,3;Total,9", [2, 3, 9]),
        ("Total,25;Subtotal,7;Partial,4", [25, 7, 4]),
        ("Shell,12;Total,7;BP,9", [12, 7, 9]),
        ("Knee (total),5;Sum insured,4;C,19", [5, 4, 19]),
        ("A,1;B,1;All Saints,2;C,0", [1, 1, 2, 0]),
        ("A,5;B,5;C,5;D,5", [5, 5, 5, 5]),
        ("Alder,40;Birch,12;Cedar,9;Elm,19;Total,80", [40, 12, 9, 19]),
    ],
)
def test_one_column_of_labels(rows, counts, read):
    assert read("Area,Cases\n" + rows.replace(";", "\n")).counts == counts


@pytest.mark.parametrize(
    ("rows", "counts"),
    [
        ("North,Alder,12;,Birch,9;North Total,,21;South,Elm,11;South Total,,11", [12, 9, 11]),
        ("N,M,5;N,F,7;N,Total,12;S,M,1;S,F,2;S,Total,3", [5, 7, 1, 2]),
        ("N,All,12;S,All,3;N,M,5;S,M,1;N,F,7;S,F,2", [5, 1, 7, 2]),
        ("N,,12;N,M,5;N,F,7;S,,3;S,M,1;S,F,2", [5, 7, 1, 2]),
        ("A,Total,25;B,Hemi,4;C,Total,19;D,Hemi,5", [25, 4, 19, 5]),
        ("A,Hemi,5;B,Hemi,4;C,Total,9;D,Hemi,25", [5, 4, 9, 25]),
        ("Hip,Total,4;Hip,Partial,4;Knee,Total,19;Knee,Partial,5", [4, 4, 19, 5]),
    ],
)
def test_two_columns_of_labels(rows, counts, read):
    assert read("Place,Kind,Cases\n" + rows.replace(";", "\n")).counts == counts


def test_what_may_be_a_coincidence_is_kept_and_named(read):
    text = "Area,Cases\nAlder,8\nBirch,4\nCedar,3\nElm,1\n"
    assert read(text).counts == [8, 4, 3, 1]
    assert "--drop Alder" in read(text).notes
    assert read(text, drop=("alder",)).counts == [4, 3, 1]
    assert read("Area,Cases\nAlder,400\nBirch,200\nCedar,100\nElm,100\n").counts[0] == 400


@pytest.mark.parametrize(
    "rows",
    [
        "N,12;England,31;S,10;E,9",
        "England,412;N,120;S,100;E,190",
        "England,40;N,12;M,9;S,11;L,8;Wales,7",
        "England,100;Leeds,40;York,60",
    ],
)
def test_a_total_that_arithmetic_cannot_prove_is_named(rows, read):
    found = read("Area,Cases\n" + rows.replace(";", "\n"))
    assert "England" in found.labels
    assert "--drop England" in found.notes


def test_aligned_counts_are_no_outline(read):
    assert read("     12 North\n      3 East\n      9 South\n").counts == [12, 3, 9]


def test_populations_confirm_or_refute_a_total(read):
    text = "Area,Cases,Pop\nWales,40,{}\nA,15,30\nB,14,40\nC,11,30\n"
    assert read(text.format(100), weights="Pop").counts == [15, 14, 11]
    assert read(text.format(20), weights="Pop").counts == [40, 15, 14, 11]


def test_keep_overrules_every_kind_of_total(read):
    assert read("a,n\nA,5\nB,4\nTotal,9\n", keep=("Total",)).counts == [5, 4, 9]
    assert read("a,n\nLeeds,40\nN,12\nM,9\nS,19\n", keep=("Leeds",)).counts == [40, 12, 9, 19]


def test_a_total_that_does_not_add_up_is_reported(read):
    found = read("Area,Cases\nA,50\nB,40\nTotal,93\n")
    assert found.counts == [50, 40]
    assert "not the sum of the others; it was left out" in found.notes


def test_only_a_formula_that_adds_the_tested_column_marks_a_total(read, workbook):
    rows = [["A", 12, "=SUM($B$2:B2)"], ["B", 7, "=SUM(C2:C2)"], ["C", 3, "=SUM(B2:B4)"]]
    for formula in ("=SUM(B2:B4)", "=SUBTOTAL(109,B2:B4)", "=B2+B3+B4"):
        book = workbook(["Ward", "Falls", "Other"], *rows, ["Hospital", formula])
        assert read(book, column="Falls").counts == [12, 7, 3]


def test_random_pivots_lose_exactly_their_subtotals(read):
    generator = random.Random(1)
    for _ in range(50):
        regions = [
            [generator.randint(20, 400) for _ in range(generator.randint(2, 5))]
            for _ in range(generator.randint(2, 5))
        ]
        leaves = [count for region in regions for count in region]
        counts = [count for region in regions for count in (sum(region), *region)]
        for listed in (counts, [sum(leaves), *counts], leaves):
            rows = "".join(f"Place {chr(65 + i)}x,{count}\n" for i, count in enumerate(listed))
            assert read(f"Area,Cases\n{rows}").counts == leaves
