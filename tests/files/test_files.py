from io import BytesIO

import pandas as pd
import pytest
from openpyxl import Workbook

from lookup.files import sheet
from lookup.files.counts import Request, read_counts

COUNTS = [1200, 987, 3, 0]
CLEAN = "région,count\nNord,1200\nSüd,987\nEst,3\nOuest,0\n"


def read(content, **request):
    data = content if isinstance(content, bytes) else content.encode()
    return read_counts(sheet.read_sheet(BytesIO(data)), Request(**request))


@pytest.mark.parametrize(
    "encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"]
)
def test_encodings(encoding):
    found = read(CLEAN.replace("\n", "\r\n").encode(encoding), column="COUNT ")
    assert (found.counts, found.labels[1]) == (COUNTS, "Süd")


@pytest.mark.parametrize(
    "text",
    [
        CLEAN.replace(",", ";"),
        CLEAN.replace(",", "\t"),
        CLEAN.replace(",", " , "),
        CLEAN.replace("\n", "\r"),
        CLEAN.replace("\n", ",,\n\n"),
        "sep=;\n" + CLEAN.replace(",", ";"),
        "Cases, by region\n\n" + CLEAN,
        "Cases in 2024,\n,\n" + CLEAN,
        "Year:,2024\n\n" + CLEAN,
        "Cases; all\n" + CLEAN + "\nSource: the registry\n",
        CLEAN + "Total,2190\n",
        CLEAN + "GRAND TOTAL:,5\n",
        CLEAN + "All regions,2190\n",
        CLEAN + "Total cases,2190\n",
        CLEAN + ",2190\n",
        CLEAN.replace("Est,", "Subtotal,2187\nEst,"),
        CLEAN.partition("\n")[2],
        CLEAN.replace("1200", '"1,200"'),
        CLEAN.replace("1200", "1200.0"),
        CLEAN.replace("1200", "1.2E+03"),
        CLEAN.replace(",", ";").replace("1200", "1.200"),
        CLEAN.replace(",", ";").replace("1200", "1\u202f200,00"),
        CLEAN.replace(",", ";").replace("1200", "1.200,0"),
        CLEAN.replace("1200", "1'200"),
        ",n\n0,1200\n1,987\n2,3\n3,0\n",
        "id,Count\n7,1200\n8,987\n9,3\n10,0\n",
        "1200\n987\n3\n0",
        "Title\ncount\n1,200\n987\n\n3\n0\n",
        "count\n1200,0\n987,0\n3,0\n0,0\n",
        "1200,987,3,0",
        "1200 987  3 0\n",
        "a;b;c;d;Total\n1200;987;3;0;2190\n",
        "cases,1200,987,3,0\n",
        "  1200 a\n   987 b\n     3 c\n     0 d\n",
    ],
)
def test_files_as_people_save_them(text):
    assert read(text).counts == COUNTS


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (CLEAN.replace("987", ""), "row 3: the count is empty"),
        (CLEAN.replace("1200", ""), "row 2: the count is empty"),
        (CLEAN.replace("1200", "n/a"), "row 2: .* not a number"),
        (CLEAN.replace("987", "-987"), "row 3: .* negative"),
        (CLEAN.replace("987", "9.5"), "row 3: .* not a whole number"),
        (CLEAN.replace("987", "9.125"), "row 3: .* --decimal"),
        (CLEAN.replace("1200", "1,200"), "row 2 has more cells"),
        (CLEAN.replace("Süd", '"Süd'), "row 3: a quotation mark"),
        (CLEAN + "Total cases,5\n", "row 6: .* reads like a total"),
        ("A,\nB,4\nC,5\n", "row 1: the count is empty"),
        ("1O\n4\n5\n", "row 1: .* not a number"),
        ("count\nabout 12\n4\n5\n", "row 2: .* not a number"),
        ("count\ninf\n4\n5\n", "row 2: .* not a number"),
        ("3,,4", "column 2: the count is empty"),
        ("a,b\n1,2\n3,4\n", "unclear.* 'a', 'b'"),
        ("n\n1.000\n2.000\n", "row 2: .* --decimal"),
        ("name\nx\ny\nz\n", "no label repeats|which row"),
        ("", "no counts"),
        ("count\n", "no counts"),
        (b"PK\x03\x04 spoilt", "not a readable xlsx"),
        (b"PAR1\0 spoilt", "not readable Parquet"),
    ],
)
def test_unclear_files_get_a_message(text, message):
    with pytest.raises(ValueError, match=message):
        read(text)


def test_options_settle_what_is_unclear():
    assert read("n\n1.000\n2.000\n", decimal=",").counts == [1000, 2000]
    assert read("a,b\n1,2\n3,4\n", column="2").counts == [2, 4]
    assert read("corps,1875,1876\nG,0,2\nI,1,0\n", column="1876").counts == [2, 0]
    assert read("1,2,3\n7,8,9\n", header=True).counts == [7, 8, 9]
    with pytest.raises(ValueError, match=r"no column named 'c'.* 'a', 'b'"):
        read("a,b\n1,2\n3,4\n", column="c")


def test_weights_come_from_a_column():
    found = read("Area;Cases;Pop Share\nA;3;0,25\nB;9;1,5\nTotal;12;1,75\n", weights="pop_share")
    assert (found.counts, found.weights) == ([3, 9], [0.25, 1.5])
    with pytest.raises(ValueError, match=r"row 2: the weight.* --decimal"):
        read("n;w\n1;1,250\n2;900\n", weights="w")


def test_labels_are_tallied():
    for text in (
        "ward\nWard 2\nNA\nWard 2\n Ward 3\nWard 3\n",
        "Ward 2\nNA\nWard 2\nWard 3\nWard 3\n",
        "Admissions\n\nward\nWard 2\nNA\nWard 2\nWard 3\nWard 3\n",
    ):
        found = read(text)
        assert (found.labels, found.counts) == (["NA", "Ward 2", "Ward 3"], [1, 2, 2])
    assert read("roll\n10\n2\n2.0\n", tally=True).counts == [2, 1]
    assert read("id,c,w\n1,b,2\n2,a,5\n3,b,2\n", column="c", weights="w").weights == [5, 2]


def test_doubtful_readings_are_pointed_out():
    assert "blank rows" in read("n\n1\n\n2\n").notes[0]
    assert "sum of the others" in read("1\n2\n4\n7\n").notes[0]
    assert "'Red' and 'red.'" in read("Red\nred.\nRed\n").notes[1]
    assert read("c\ngrün\n".encode() + "grün\n".encode("cp1252")).counts == [2]


def test_workbooks(tmp_path, cli):
    book, file = Workbook(), tmp_path / "a[1].xlsx"
    for row in [
        ["Cases"],
        [],
        [None, "count"],
        *([None, float(x)] for x in COUNTS),
        [None, "=SUM(B4:B7)"],
    ]:
        book.active.append(row)
    book.save(file)
    assert read(file.read_bytes()).counts == COUNTS
    book.create_sheet("notes").append(["Collected by post"])
    book.save(file)
    assert read(file.read_bytes()).counts == COUNTS
    book.create_sheet("other").append([1, 2])
    book.save(file)
    assert "--sheet: Sheet, notes, other" in cli.error("test --file", file)
    assert cli.rows("test --sheet other --file", file)[0]["n"] == 3


def test_parquet():
    frame = pd.DataFrame({"it's": list("abcd"), "2024": COUNTS})
    assert read(frame.to_parquet()).counts == COUNTS
    with pytest.raises(ValueError, match="row 2: the count is empty"):
        read(pd.DataFrame({"n": [1, None, 3]}).to_parquet())


def test_the_size_limit(monkeypatch):
    monkeypatch.setattr(sheet, "MAX_BYTES", 10)
    with pytest.raises(sheet.LimitError, match="over the limit"):
        read(CLEAN)
