import bz2
import contextlib
import csv
import gzip
import io
import lzma
import zipfile

import numpy as np
import pytest
from hypothesis import example, given
from hypothesis import strategies as st

from atlas import InputError
from atlas.formats.text._packed import PackedTexts
from atlas.formats.text._table import read_table

KNOWN = ("name", "x", "y")
CLEAN = "name,x,y\nA,1.5,20\nB,-2.25,30\n"


@pytest.fixture(scope="module")
def read(tmp_path_factory):
    path = tmp_path_factory.mktemp("table") / "table.csv"

    def read_content(content, **options):
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return read_table(path, KNOWN, **options)

    return read_content


def numbers(table, name):
    return table.numbers(table.require([name])).tolist()


def zipped(**files):
    content = io.BytesIO()
    with zipfile.ZipFile(content, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, text in files.items():
            archive.writestr(name, text)
    return content.getvalue()


SAVED_AS = {
    "utf-16 tabs": CLEAN.replace(",", "\t").encode("utf-16"),
    "bom and crlf": CLEAN.replace("\n", "\r\n").encode("utf-8-sig"),
    "decimal comma": "name;x;y\nA;1,5;20\nB;-2,25;30\n",
    "quoted decimal comma": 'name,x,y\nA,"1,5",20\nB,"-2,25",30\n',
    "spaces": "# name  x [m]  y [m]\nA   1.5   20\nB  -2.25  30\n",
    "bars": CLEAN.replace(",", " | "),
    "title rows": "Layout, final,,\nExported,2024-01-05,\n,,\n" + CLEAN,
    "units": "Name,X (m),Y (m)\n-,m,m\nA,1.5,20\nB,-2.25,30\n",
    "groups": "Turbine,Position,\n" + CLEAN,
    "blank rows and total": "sep=,\nname,x,y,\n\nA,1.5,20,\n,,,\nB,-2.25,30,\nTotal,-0.75,50,\n",
    "joined files": "name,x,y\nA,1.5,20\nname,x,y\nB,-2.25,30\n",
    "footnote": CLEAN + "Positions are those of the second survey\n",
    "line break in a cell": 'name,x,y,note\nA,1.5,20,"two\nlines"\nB,-2.25,30,\n',
    "full width": "name,x,y\nA,１．５,20\nB,−2.25,3e1\n",
    "gzip": gzip.compress(CLEAN.encode()),
    "xz": lzma.compress(CLEAN.encode()),
    "bzip2": bz2.compress(CLEAN.encode()),
    "zip": zipped(**{"a/t.csv": CLEAN, "__MACOSX/a/._t.csv": "x"}),
}


@pytest.mark.parametrize("form", SAVED_AS)
def test_a_table_reads_the_same_however_it_was_saved(read, form):
    table = read(SAVED_AS[form])
    assert list(table.texts(table.require(["name"]))) == ["A", "B"]
    assert (numbers(table, "x"), numbers(table, "y")) == ([1.5, -2.25], [20, 30])


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ('x,y\n"423,974","6,151,447"\n', [423974]),
        ("x;y\n423.974;6.151.447\n", [423974]),
        ("x;y\n423.974,5;12,5\n", [423974.5]),
        ("x;y\n423,974;12\n", [423.974]),
        ("x\ty\n423 974\t12\n", [423974]),
        ("x,y\n423.974,12\n", [423.974]),
    ],
)
def test_thousands_are_told_from_decimals(read, text, expected):
    assert numbers(read(text), "x") == expected


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ('x,y\n"423,974",12\n', "line 2, 'x'.*decimals or thousands"),
        ("x;y\n423.974;12,5\n", "decimals or thousands"),
        ("name,x,y\nA,1,5,20\nB,2,5,30\n", "line 2: the row has 4 cells"),
        ("name x y\nA 1 20\nB 30\nC 3 40\n", "line 3: the row has 2 cells"),
        ("name,x,y\nA,,\nB,2,3\n", "line 2, 'x'.*empty"),
        ("name,x,y\nA,n/a,n/a\nB,2,3\n", "line 2, 'x'.*'n/a' is not a number"),
        ("name,x,y\nA,one,two\nB,2,3\n", "line 2, 'x'.*'one' is not a number"),
        ("name,x,y\nA,1_0,2\n", "'1_0' is not a number"),
        ("name,x,y\nA,1e999,2\n", "not a number"),
        ("name,x,X (m)\nA,1,2\n", "mean the same thing"),
        ("name,east,y\nA,1,2\n", "no column 'x'. Its columns are 'name', 'east', 'y'"),
        ("name,x,y\n", "no rows"),
        ("just\nwords\n", "holds no table"),
        (zipped(a=CLEAN, b=CLEAN), "holds 2 files"),
        (zipped(**{"[Content_Types].xml": ""}), "workbook"),
        (gzip.compress(CLEAN.encode(), mtime=0)[:-9], "cut short"),
    ],
)
def test_faults_are_named(read, content, message):
    with pytest.raises(InputError, match=message):
        numbers(read(content), "x")


def test_the_size_limit_holds_after_unpacking(read):
    with pytest.raises(InputError, match="unpacks to more than 1 MB"):
        read(gzip.compress(CLEAN.encode() * 100_000), max_bytes=1_000_000)


def test_columns_are_chosen_by_name_or_number(read):
    table = read(CLEAN)
    assert [table.named(choice)[0].position for choice in ("X", 3, "1")] == [1, 2, 0]
    with pytest.raises(InputError, match="Did you mean 'name'"):
        table.named("nam")
    bare = read("1.5 20\n2.5 30\n")
    assert not bare.has_header
    assert bare.numbers(bare.named(2)[0]).tolist() == [20, 30]


@given(
    st.lists(st.tuples(st.floats(-1e7, 1e7), st.floats(-1e7, 1e7)), min_size=1, max_size=8),
    st.sampled_from(",;\t|"),
    st.sampled_from(".,"),
    st.text("ab,;\t\"' é風", max_size=6),
)
def test_what_csv_writes_is_read_back(read, rows, separator, mark, name):
    file = io.StringIO()
    cells = [[f"T{name}1", *(f"{v:.2f}".replace(".", mark) for v in row)] for row in rows]
    csv.writer(file, delimiter=separator).writerows([KNOWN, *cells])
    table = read(file.getvalue())
    assert list(table.texts(table.columns[0])) == [f"T{name}1"] * len(rows)
    np.testing.assert_allclose(
        np.transpose([numbers(table, "x"), numbers(table, "y")]), rows, atol=0.0051
    )


@given(st.text('xy1.,;"\n\t #-', max_size=60))
def test_garbage_gives_a_table_or_an_input_error(read, text):
    with contextlib.suppress(InputError):
        table = read(text)
        assert all(len(table.numbers(column, gaps=True)) == len(table) for column in table.columns)


@given(st.integers(0, 2100), st.integers(0, 1100))
@example(1024, 1)
@example(1025, 2)
def test_packed_texts_act_as_a_list(count, popped):
    plain = [f"é{n}" * (n % 3) for n in range(count)]
    packed = PackedTexts(plain)
    for _ in range(min(popped, count)):
        assert packed[-1] == plain.pop()
        packed.pop()
    assert (len(packed), list(packed), packed[5::97]) == (len(plain), plain, plain[5::97])
