import gzip
import os
import threading
import tracemalloc

import pytest
from hypothesis import given
from hypothesis import strategies as st

from pipeline.errors import InputError
from pipeline.files.text import MAX_LINE_CHARACTERS, read_json, read_lines, read_table

PLAIN = "frame,x,note\n1,0.5,kick\n1200,-12.25,\n"
SAVED_AS = {
    "plain": PLAIN.encode(),
    "byte-order mark": PLAIN.encode("utf-8-sig"),
    "utf-16": PLAIN.encode("utf-16"),
    "utf-16 with no mark": PLAIN.encode("utf-16-le"),
    "big-endian utf-16 with no mark": PLAIN.encode("utf-16-be"),
    "utf-32": PLAIN.encode("utf-32"),
    "gzip of utf-16": gzip.compress(PLAIN.encode("utf-16")),
    "crlf": PLAIN.replace("\n", "\r\n").encode(),
    "cr": PLAIN.replace("\n", "\r").encode(),
    "no last line end": PLAIN.strip().encode(),
    "title in a code page": ("Zürich, 2019; Höhe\n\n" + PLAIN).encode("cp1252"),
    "decimal commas": b"sep=;\nframe;x;note\n1;0,5;kick\n1200;-12,25;\n",
    "thousands with decimal commas": b"frame;x;note\n1;0,5;kick\n1.200;-12,25;\n",
    "thousands with decimal points": b'frame,x,note\n1,0.5,kick\n"1,200",-12.25,\n',
    "quoted decimal commas": b'"frame","x","note"\n"1","0,5","kick"\n"1200","-12,25",""\n',
    "tabs": PLAIN.replace(",", "\t").encode(),
    "tabs and an index column": b"\tframe\tx\tnote\n0\t1\t0.5\tkick\n1\t1200\t-12.25\t\n",
    "tabs and an empty first cell": b"note\tframe\tx\nkick\t1\t0.5\n\t1200\t-12.25\n",
    "spaces, from numpy": b"# frame x note\n1.0e+00   0.5 kick\n1.2e+03 -12.25\n",
    "other case, order and a unit": b"Note, X (m) ,FRAME\nkick, 0.5, 1\nNA, -12.25, 1200\n",
    "a row of units": b"frame,x,note\n,[m],\n1,0.5,kick\n1200,-12.25,\n",
    "blank rows": b"\n,,\nframe,x,note\n\n1,0.5,kick\n,,\n1200,-12.25,\n,,\n",
    "two files joined": b"frame,x,note\n1,0.5,kick\n\xef\xbb\xbfframe,x,note\n1200,-12.25,\n",
    "a cell of two lines": b'frame,x,remark,note\n1,0.5,"one,\ntwo",kick\n1200,-12.25,,\n',
    "a typographic minus": PLAIN.replace("-", "\u2212").encode(),
}


def table(path, content):
    path.write_bytes(content)
    return [(row.integer("frame"), row.number("x"), row.text("note")) for row in read_table(path, ("frame", "x"))]


@pytest.mark.parametrize("form", SAVED_AS)
def test_a_table_reads_the_same_however_it_was_saved(tmp_path, form):
    assert table(tmp_path / "t.csv", SAVED_AS[form]) == [(1, 0.5, "kick"), (1200, -12.25, "")]


@given(st.lists(st.floats(-1e6, 1e6), max_size=8), st.sampled_from([(",", "."), (";", ","), ("\t", ","), (";", ".")]))
def test_any_number_survives_any_locale(tmp_path_factory, values, locale):
    delimiter, mark = locale
    rows = [f"{frame}{delimiter}{repr(x).replace('.', mark)}" for frame, x in enumerate([*values, 0.5])]
    read = table(tmp_path_factory.mktemp("t") / "t.csv", "\n".join([f"frame{delimiter}x", *rows]).encode())
    assert [x for _, x, _ in read] == [*values, 0.5]


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (b"frame;x\n1;1,234\n", "line 2: x is '1,234', which may be a fraction or over a thousand"),
        (b"frame,x\n1,0,5\n", "line 2: 3 cells under 2 column names"),
        (b"frame,x,X\n1,2,3\n", "two columns are named 'x'"),
        (b"frame,x (cm)\n1,2\n", "has no column x;"),
        (b"frame,x\n\n1,far\n", "line 3: x is 'far', which is no number"),
        (b"frame,x\n1,1_0\n", "no number"),
        (b"frame,x\n1,inf\n", "out of range"),
        (b"frame,x\n1.5,2\n", "give a whole number"),
        (b'frame,x\n1,"2\n', "never closed"),
        (b"", "has no column frame, x"),
        (b"PK\x03\x04\x14\x00\x06\x00 a workbook, which is a zip file", "not text"),
        (gzip.compress(PLAIN.encode(), mtime=0)[:-9], "damaged or ends early"),
    ],
)
def test_a_bad_table_is_refused_with_its_cause(tmp_path, content, cause):
    with pytest.raises(InputError, match=cause):
        table(tmp_path / "t.csv", content)


@pytest.mark.parametrize("name", ["absent.csv", "."])
def test_what_cannot_be_opened_is_the_users_to_mend(tmp_path, name):
    with pytest.raises(InputError, match="cannot read"):
        list(read_lines(tmp_path / name))


def test_an_endless_line_is_refused_in_little_memory(tmp_path):
    (tmp_path / "bomb.gz").write_bytes(gzip.compress(b"x" * 1_000_000) * 500)
    tracemalloc.start()
    with pytest.raises(InputError, match="characters a line"):
        list(read_lines(tmp_path / "bomb.gz"))
    _, peak = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    assert peak < 10 * MAX_LINE_CHARACTERS


def test_a_gzip_bomb_of_short_lines_is_refused(tmp_path):
    (tmp_path / "bomb.gz").write_bytes(gzip.compress((b" " * 99 + b"\n") * 10_000) * 500)
    with pytest.raises(InputError, match="times its size"):
        list(read_lines(tmp_path / "bomb.gz"))


def test_gzip_is_read_from_a_pipe(tmp_path):
    os.mkfifo(tmp_path / "pipe")
    threading.Thread(target=(tmp_path / "pipe").write_bytes, args=[gzip.compress(b"a\n\nb\n")]).start()
    assert list(read_lines(tmp_path / "pipe")) == [(1, "a"), (3, "b")]


def test_json_may_have_comments_trailing_commas_and_nan(tmp_path):
    text = '// note\n{"a": [1, NaN, -Infinity,], /* two\nlines */ "b": "http://x, ] NaN \\" //",\n}'
    (tmp_path / "j.json").write_text(text, encoding="utf-16")
    assert read_json(tmp_path / "j.json") == {"a": [1, None, None], "b": 'http://x, ] NaN " //'}


@pytest.mark.parametrize(
    ("text", "cause"),
    [('\n{"a": 1,\n\n"b" 2}', "line 4: not valid JSON"), (" \n", "is empty"), ("[" * 10**5 + "]" * 10**5, "depth")],
    ids=["malformed", "empty", "nested"],
)
def test_bad_json_is_refused_with_its_cause(tmp_path, text, cause):
    (tmp_path / "j.json").write_text(text)
    with pytest.raises(InputError, match=cause):
        read_json(tmp_path / "j.json")
