import io
import os
from pathlib import Path
from threading import Thread

import numpy as np
import pytest

from turbogen.gen.files.table import read_table, table_bytes
from turbogen.spec.errors import RequestError

TABLE = [3, 9, 0, 7, 4, 1, 8, 5, 2, 6]


@pytest.fixture
def read(tmp_path):
    def read(content, k=None):
        path = tmp_path / "pi.txt"
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return read_table(path, k)

    return read


def lines(values, form="{}\n"):
    return "".join(map(form.format, values))


def npy(array):
    file = io.BytesIO()
    np.save(file, array)
    return file.getvalue()


FORMS = {
    "lines": lines,
    "row": lambda t: lines(t, "{} "),
    "commas": lambda t: lines(t, "{},"),
    "semicolons": lambda t: lines(t, '"{}";'),
    "tabs": lambda t: lines(t, "{}\t"),
    "windows": lambda t: "\ufeff" + lines(t, "{}\r\n\r\n"),
    "old mac": lambda t: lines(t, "{}\r"),
    "powershell": lambda t: lines(t, "{}\r\n").encode("utf-16"),
    "matlab": lambda t: lines(t, "   {:.7e}\n"),
    "savetxt": lambda t: lines(t, "{:.18e}\n"),
    "headers": lambda t: ("Table für K = 10\n-----\n10 entries\npi\n" + lines(t)).encode("latin-1"),
    "comments": lambda t: "# name: pi\n% 10\n" + lines(t, "{} // 1\n"),
    "close comments": lambda t: lines(t[:5], "{}#1\n") + lines(t[5:], "{},//1\n"),
    "named row": lambda t: "pi," + lines(t, "{},"),
    "source": lambda t: f"pi = [{lines(t[:5], '{} ')}...\n{lines(t[5:], '{} ')}];\n",
    "c": lambda t: f"int pi[10] = {{\n{lines(t, '{},')}}};",
    "json": str,
    "pairs": lambda t: lines(zip(t[::2], t[1::2], strict=True), "{0[0]} {0[1]}\n"),
    "decimal commas": lambda t: lines(t, "{},00\n"),
    "decimal commas in a row": lambda t: lines(t, "{:.2E};").replace(".", ","),
    "savetxt row": lambda t: lines(t, "{:.18e},"),
    "octave integers": lambda t: "# type: int32 matrix\n# ndims: 2\n 1 10\n" + lines(t),
    "python": lambda t: f"pi = np.array({t})",
    "markdown": lambda t: f"```text\n{lines(t)}```\n",
    "npy": lambda t: npy(np.array(t, ">u2")),
    "npy by column": lambda t: npy(np.asfortranarray(np.array(t, float).reshape(2, 5))),
    "two rows": lambda t: f"{lines(t[:5], '{} ')}\n{lines(t[5:], '{} ')}",
    "numbered row": lambda t: f"{lines(range(10), '{},')}\n{lines(t, '{},')}",
    "numbered last": lambda t: lines(enumerate(t), "{0[1]};{0[0]}\n"),
    "pandas": lambda t: ",0\n" + lines(enumerate(t), "{0[0]},{0[1]}\n"),
    "numbered": lambda t: "i,pi\n" + lines(enumerate(t, min(t)), "{0[0]},{0[1]}\n"),
}


@pytest.mark.parametrize("first", [0, 1])
@pytest.mark.parametrize("form", FORMS)
def test_tables_are_read_as_people_have_them(read, form, first):
    found = read(FORMS[form]([index + first for index in TABLE]))
    assert (found.permutation.tolist(), found.first_index, found.doubt) == (TABLE, first, None)


def test_the_largest_table_returns_as_written(read):
    table = np.arange(65535) * 4 % 65535
    assert table_bytes(table).startswith(b"0\n4\n8\n")
    assert np.array_equal(read(table_bytes(table), 65535).permutation, table)


@pytest.mark.parametrize(
    ("entry", "message"),
    [
        (9, "line 7: 9 repeats line 4; 4 is missing"),
        (10, "line 7: 10 is out of range, as 10 indices run from 0 to 9; 4 is missing"),
        (-1, "line 7: -1 is out of range"),
        ("", "line 4: 9 is out of range, as 9 indices run from 0 to 8; 4 is missing"),
        *((text, f"line 7: '{text}' is no index") for text in ("4.5", "NaN", "4x", "1e999", "٤")),
        ("9" * 5000, "line 7: '9999"),
    ],
    ids=lambda value: str(value)[:12],
)
def test_a_wrong_entry_is_refused_with_its_line(read, entry, message):
    with pytest.raises(RequestError) as error:
        read("pi\r\n\r\n" + lines([*TABLE[:4], entry, *TABLE[5:]], "{}\r\n"))
    assert message in str(error.value)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("1 2 3 4 5 6 3 8", "line 1, value 7: 3 repeats line 1, value 3; 7 is missing"),
        ("1 2 3 4 5 6 7 7", "0 or 8 is missing"),
        ("0 1 2 3 x 5 6 7 8", "line 1: 'x' is no index"),
        ("NaN\n" + lines(TABLE), "line 1: 'NaN' is no index"),
        ("#N/A\n" + lines(TABLE), "line 1: '#N/A' is no index"),
        ("N/A\n" + lines(TABLE), "line 1: 'N/A' is no index"),
        (lines(TABLE, "{},good\n"), "as 'good' in line 10, is a header"),
        (lines(range(1100), '"{:,}"\n'), "line 1002: '1,001' has a thousands separator"),
        (lines(range(1100), "{:,}\n").replace(",", "."), "'1.001' has a thousands separator"),
        (npy([*TABLE, 3]), "entry 10: 3 repeats entry 0; 10 is missing"),
        (npy([*TABLE, np.nan]), "entry 10: 'nan' is no index"),
        (npy(np.zeros(70_000, np.uint8)), "too long"),
        ("# ndims: 2\n 2 5\n" + lines(TABLE), "save it as a vector"),
        (b"MATLAB 5.0 MAT-file", "save the matrix as text"),
        (np.arange(100, dtype="<i4").tobytes(), "is not text"),
        ("", "is empty"),
        ("pi\n", "holds no indices"),
        ("0 1 2", "holds 3: a table has 8 to 65535"),
        (lines(range(65536)), "holds 65536: a table has 8 to 65535"),
        (b"\x93NUMPY\x01\x00", "damaged .npy header"),
        ("1 " * 200_000, "too long"),
        ("\n" * 1_000_000, "too long"),
    ],
    ids=lambda value: repr(value[:12]),
)
def test_what_is_no_table_is_refused(read, content, message):
    with pytest.raises(RequestError) as error:
        read(content)
    assert message in str(error.value)


def test_a_huge_file_or_a_folder_is_not_read(tmp_path):
    with (tmp_path / "huge").open("wb") as file:
        file.truncate(1 << 33)
    for name, message in {"huge": "too long", ".": "a folder", "none": "No such"}.items():
        with pytest.raises(RequestError, match=message):
            read_table(tmp_path / name)


def test_a_table_may_come_by_a_pipe_or_standard_input(tmp_path, monkeypatch):
    os.mkfifo(pipe := tmp_path / "pipe")
    Thread(target=pipe.write_text, args=[lines(TABLE)], daemon=True).start()
    monkeypatch.setattr("sys.stdin", io.TextIOWrapper(io.BytesIO(npy(TABLE))))
    for path in (pipe, Path("-")):
        assert read_table(path).permutation.tolist() == TABLE


def test_only_k_reveals_a_lost_last_index(read):
    with pytest.raises(RequestError, match="line 9: it ends after 9 indices, not K=10"):
        read(lines(range(9)), 10)


def test_a_leading_count_is_doubted(read):
    assert "remove it if it is a count" in read(lines([10, *TABLE])).doubt
    assert read(lines([10, *TABLE]), 11).doubt is None


def test_step_numbers_without_their_indices_are_doubted(read):
    assert "interleaves nothing" in read(lines(range(10), "{},\n")).doubt
