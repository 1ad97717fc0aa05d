"""Files as people have them: each gives the clean file's values, or a message with the cause."""

import io
import os
import sys
import textwrap
import tracemalloc
from itertools import product
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import turbogen
from turbogen.gen.files.blocks.layout import BlockShape
from turbogen.gen.files.blocks.reader import block_reader
from turbogen.gen.files.forms import BITS, SOFT
from turbogen.spec.errors import RequestError

pytestmark = pytest.mark.usefixtures("model_core")

RNG = np.random.default_rng(0)
MESSAGES = RNG.integers(0, 2, (2, 40), np.uint8)
SIGNAL = 2.0 * turbogen.encode(turbogen.resolve(), MESSAGES, 40) - 1
VALUES = (SIGNAL + RNG.normal(0, 0.6, SIGNAL.shape)).round(3)
STREAMS = VALUES.reshape(-1, 3)
INTEGERS = np.rint(STREAMS * 1000)


def lines(rows, gap=",", cell="{:g}", end="\n"):
    return "".join(gap.join(map(cell.format, row)) + end for row in np.atleast_2d(rows).tolist())


def wrapped(values, width, gap=" "):
    return "".join(lines(values[at : at + width], gap) for at in range(0, len(values), width))


def labelled(labels, text):
    return "".join(f"{a},{b}\n" for a, b in zip(labels, text.splitlines(), strict=True))


def read(data, form="csv", content=SOFT, layout=None):
    path, warnings = Path(f"in.{form}"), []
    path.write_bytes(data if isinstance(data, bytes) else data.encode())
    shape = BlockShape("K=40", 132, 3) if content is SOFT else BlockShape("K=40", 40)
    with block_reader(path, form, content, shape, layout=layout, warn=warnings.append) as reader:
        return np.vstack([rows for _, rows in reader.batches(1)])


def with_cell(row, column, cell, rows=STREAMS):
    cells = [line.split(",") for line in lines(rows).splitlines()]
    cells[row][column] = cell
    return lines(np.array(cells), cell="{}")


CSV = "d0,d1,d2\n" + lines(STREAMS)
SOFT_TEXTS = {
    "one a line": lines(VALUES.reshape(-1, 1)),
    "one line": lines(VALUES.ravel(), " ", end=""),
    "a row a block": lines(VALUES),
    "a column a block": lines(VALUES.T),
    "three columns": lines(STREAMS, "\t"),
    "three rows": lines(STREAMS.T),
    "three rows a block": lines(VALUES.reshape(2, 44, 3).swapaxes(1, 2).reshape(6, 44)),
    "three named rows": labelled(["d0", "d1", "d2"], lines(STREAMS.T)),
    "wrapped": lines(VALUES.reshape(-1, 8), " "),
    "wrapped, with a short last line": wrapped(VALUES.ravel(), 10),
    "wrapped wider than a block": wrapped(VALUES.ravel(), 100),
    "each block wrapped": "\n".join(wrapped(block, 16) for block in VALUES),
    "wrapped at 80 characters": textwrap.fill(lines(VALUES, ", ", end=", "), 80),
    "each block at 72 characters": "\n".join(textwrap.fill(lines(b, " "), 72) for b in VALUES),
    "a rule under the header": CSV.replace("\n", "\n---,---,---\n", 1),
    "empty cells above the header": "Run 7,,\n,,\n"
    + lines([[f"v{n}" for n in range(132)]], cell="{}")
    + lines(VALUES),
    "save -ascii": lines(VALUES, "", "{:16.7e}"),
    "octave": "# Created by Octave\n# name: x\n# type: matrix\n# rows: 2\n# columns: 132\n"
    + lines(VALUES, "", " {:g}", "\n\n"),
    "matlab literal": "% capture 7\nllr = [" + lines(VALUES, " ", end=";\n") + "];\n",
    "python list": str(VALUES.tolist()),
    "numpy print": str(VALUES),
    "pandas": ",0,1,2\n" + labelled(range(88), lines(STREAMS)),
    "pandas without an index": "0,1,2\n" + lines(STREAMS),
    "titles": "Capture of 3 May\n\n" + CSV + "\n,,\n",
    "a header for each block": "".join("d0,d1,d2\n" + lines(b.reshape(-1, 3)) for b in VALUES),
    "bom and crlf": "\N{BYTE ORDER MARK}" + CSV.replace("\n", "\r\n"),
    "utf-16": CSV.replace(",", "\t").encode("utf-16"),
    "utf-16, big-endian": ("\N{BYTE ORDER MARK}" + CSV).encode("utf-16-be"),
    "banners": "########\n#### Run 7 ####\n####,,\n#,0,1\n########\n" + CSV + "########\n",
    "legacy comment": ("% débit\n" + CSV).encode("cp1252"),
    "semicolons": CSV.replace(",", ";"),
    "decimal commas": CSV.replace(",", ";").replace(".", ","),
    "a column of decimal commas": lines(VALUES.reshape(-1, 1)).replace(".", ","),
    "quoted decimal commas": lines(STREAMS, "|", '"{:g}"').replace(".", ",").replace("|", ","),
    "a margin": lines(STREAMS, "", ",{:g}", ",\n"),
    "typeset minus": CSV.replace("-", "\N{MINUS SIGN}"),
}
BIT_TEXTS = {
    "spaced": ("txt", lines(MESSAGES, " ")),
    "unspaced": ("txt", lines(MESSAGES, "", end="\r\n")),
    "wrapped": ("txt", wrapped(MESSAGES.ravel(), 32, "")),
    "each block wrapped": ("txt", "".join(wrapped(block, 32, "") for block in MESSAGES)),
    "floats": ("txt", lines(MESSAGES.reshape(-1, 1), cell="{:.18e}")),
    "columns": ("csv", "first,second\n" + lines(MESSAGES.T)),
    "words": ("csv", lines(MESSAGES.astype(bool), ";", "{}").upper()),
    "octave": ("txt", "# name: m\n# ndims: 2\n 2 40\n" + lines(MESSAGES.T.reshape(-1, 1))),
    "hex": ("hex", np.packbits(MESSAGES).tobytes().hex()),
    "hex of C": ("hex", "// sent\n" + lines(np.packbits(MESSAGES, axis=1), ", ", "0x{:02X}")),
}


@pytest.mark.parametrize("name", SOFT_TEXTS)
def test_text_of_soft_values(name):
    assert np.array_equal(read(SOFT_TEXTS[name]), VALUES)


@pytest.mark.parametrize("name", BIT_TEXTS)
def test_text_of_bits(name):
    form, text = BIT_TEXTS[name]
    assert np.array_equal(read(text, form, BITS), MESSAGES)


@pytest.mark.parametrize("array", [VALUES.T, STREAMS, STREAMS.T, STREAMS.T.copy()])
def test_arrays_in_columns_and_streams(array):
    np.save("good.npy", array)
    assert np.array_equal(read(Path("good.npy").read_bytes(), "npy"), VALUES)


def test_three_streams_that_start_with_1_2_3_have_no_index():
    rows = INTEGERS.T.copy()
    rows[:, 0] = 1, 2, 3
    assert np.array_equal(read(lines(rows)).ravel(), rows.T.ravel())


def test_planar_blocks_need_their_layout():
    planar = VALUES.reshape(2, 44, 3).swapaxes(1, 2).ravel()
    assert np.array_equal(read(planar.astype("<f8").tobytes(), "f64", layout="planar"), VALUES)


@pytest.mark.parametrize("gap", [",", " ", "\t", ";"])
def test_a_line_may_be_longer_than_a_piece(monkeypatch, gap):
    monkeypatch.setattr("turbogen.gen.files.text.parser.PIECE_BYTES", 2000)
    rows = np.tile(STREAMS.T, 20)
    assert np.array_equal(read(lines(rows, gap)), np.tile(VALUES, (20, 1)))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("\n" + with_cell(6, 1, "NaN"), "line 8: 'NaN' is NaN"),
        (with_cell(6, 1, ""), "line 7: a cell is empty"),
        (with_cell(0, 0, ""), "line 1: a cell is empty"),
        (with_cell(0, 0, "#DIV/0!"), "line 1: '#DIV/0!' is not a number"),
        (with_cell(0, 0, "n/a"), "line 1: 'n/a' is not a number"),
        (with_cell(0, 0, "oops", VALUES), "line 1: 'oops' is not a number"),
        (with_cell(2, 2, "1+2i"), "line 3: '1+2i' is not a number"),
        ("title\n" + with_cell(0, 0, "x"), "3 too few for 2 blocks; 'x,"),
        (with_cell(4, 2, ""), "line 5 has 2, where the first has 3"),
        (CSV.replace("d0,d1,d2", "d2,d1,d0"), "the order is d0, d1, d2"),
        ("I,Q\n" + lines(VALUES.T), "give --layout"),
        ("d0,d1,d2\n", "has no line of numbers"),
        ("# name: a\n1\n# name: b\n2\n", "several variables"),
        (lines(INTEGERS, ";", "{:,.0f}"), "may separate thousands or decimals"),
        (lines(INTEGERS, ";", "{:,.0f}").replace(",", "."), "may separate thousands or decimals"),
        (CSV.encode("utf-16-le"), "UTF-16 without a byte-order mark; save it as UTF-8"),
        (CSV.encode("utf-32"), "or is UTF-32"),
        (with_cell(6, 0, "####"), "line 7: '####' is not a number"),
        (with_cell(6, 2, "####").replace(",", ";"), "line 7: '####' is not a number"),
        (with_cell(6, 0, "####", VALUES.reshape(-1, 1)), "line 7: '####' is not a number"),
        (lines(VALUES, " ") + "#### " * 132, "line 3: '####' is not a number"),
        (b"MATLAB 5.0 MAT-file", "writematrix"),
        (b"PK\x03\x04", "save the sheet as .csv"),
        (VALUES.astype("<f4").tobytes() + bytes(4), "is not text"),
    ],
    ids=lambda value: str(value)[:24],
)
def test_a_fault_is_named(text, message):
    with pytest.raises(RequestError) as refusal:
        read(text)
    assert message in str(refusal.value)


@pytest.mark.parametrize(
    ("form", "text", "message"),
    [
        ("txt", "0 1\n1 2\n", "line 2: '2' is no bit"),
        ("txt", "0101\n01x1\n", "line 2: 'x' is not a number"),
        ("hex", "00ff\n0g\n", "line 2: '0g' is no byte"),
        ("hex", "00f\n", "line 1: 'f' is no byte"),
    ],
)
def test_a_fault_among_bits_is_named(form, text, message):
    with pytest.raises(RequestError, match=message):
        read(text, form, BITS)


MISSING = ["NA", "N/A", "#N/A", "#NV", "null", "None", "nan", "<NA>", "-", ".", "void", "", '""']
MISSING += ["---", "???", "not received", "####", "##"]


@pytest.mark.parametrize("word", MISSING)
@pytest.mark.parametrize("gap", [",", ";", "\t"])
@pytest.mark.parametrize(
    ("content", "blocks"), [(SOFT, VALUES), (BITS, MESSAGES)], ids=["soft", "bits"]
)
def test_a_block_of_missing_values_is_never_passed_over(word, gap, content, blocks):
    for place, labels in product(range(6), (None, "abcdef", "012345")):
        rows = lines(np.tile(blocks, (3, 1)), gap).splitlines()
        rows[place] = gap.join([word] * blocks.shape[1])
        if labels:
            rows = [label + gap + row for label, row in zip(labels, rows, strict=True)]
        with pytest.raises(RequestError, match=f"line {place + 1}:"):
            read("\n".join(rows), content=content)


@pytest.mark.parametrize(
    "text",
    [
        "NA\n" * 132 + lines(VALUES.reshape(-1, 1)),
        ",".join(["NA", "err"] * 66) + "\n" + lines(VALUES),
        "####\n" * 132 + lines(VALUES.reshape(-1, 1)),
        '""\n' * 132 + lines(VALUES.reshape(-1, 1)),
        "NA,NA,NA\n" * 44 + lines(STREAMS),
        "void,void,void\n" * 44 + lines(STREAMS),
        ",,\n" * 44 + lines(STREAMS),
        str(np.vstack([np.full(132, np.nan), VALUES])),
        str([[None] * 132, *VALUES.tolist()]).replace("], ", "],\n"),
    ],
    ids=lambda text: text[:8],
)
def test_a_missing_first_block_in_other_layouts(text):
    with pytest.raises(RequestError, match="line 1:"):
        read(text)


@pytest.mark.parametrize(
    ("widths", "line"),
    [
        ([132, 131, 133, 132], 2),
        ([131, 133, 132, 132], 2),
        ([133, 131], 2),
        ([133, 133, 133, 129], 4),
        ([132, 132, 66, 66], 3),
        ([50, 50, 32, 50, 49, 33], 5),
        ([12] * 5 + [11] + [12] * 15 + [13], 6),
        ([3] * 7 + [2, 4] + [3] * 79, 8),
    ],
    ids=str,
)
@pytest.mark.parametrize("piece", [1 << 20, 2000])
def test_unequal_rows_are_read_flat_only_on_request(monkeypatch, widths, line, piece):
    monkeypatch.setattr("turbogen.gen.files.text.parser.PIECE_BYTES", piece)
    values = np.resize(VALUES, sum(widths))
    text = "".join(map(lines, np.split(values, np.cumsum(widths)[:-1])))
    with pytest.raises(RequestError, match=f"line {line} has {widths[line - 1]}, where"):
        read(text)
    assert np.array_equal(read(text, layout="flat").ravel(), values)


@pytest.mark.parametrize(
    ("form", "text"),
    [("txt", "01" * 20 + "\n" + "1" * 39 + "\n" + "0" * 41), ("hex", "ab" * 4 + "\n" + "cd" * 6)],
)
def test_unequal_rows_of_bits_are_refused(form, text):
    with pytest.raises(RequestError, match="line 2 has"):
        read(text, form, BITS)


@pytest.mark.parametrize(("name", "line"), [("missing-row", "line 1:"), ("ragged", "line 2 has")])
def test_the_reference_faults(cli, reference, name, line):
    cli.refuses(f"decode core {reference}/faults/{name}.csv --k 40 -o out.bin", line)


@settings(max_examples=300, derandomize=True, deadline=None, database=None)
@given(
    st.text("01-.,;\t \n\"'[]=#%xe|", max_size=40),
    st.sampled_from([("txt", SOFT), ("txt", BITS), ("hex", BITS)]),
)
def test_any_text_is_read_or_refused_in_a_line(text, kind):
    try:
        assert np.isin(read(text, *kind), (0, 1)).all()
    except RequestError as error:
        assert str(error).startswith("in.") and "\n" not in str(error)


class Endless(io.RawIOBase):
    def __init__(self, pattern):
        self.pattern, self.taken = pattern, 0

    def read(self, size):
        self.taken += size
        assert self.taken < 5 << 20, "an absurd file must be refused early"
        return (self.pattern * size)[:size]


@pytest.mark.parametrize(
    ("pattern", "message"),
    [
        (b"7", "it runs on and on"),
        (b"title\nsubtitle\n", "no line of numbers"),
        (b"void\n", "line 1: 'void' is not a number"),
    ],
)
def test_an_absurd_line_or_header_is_refused_early(cli, monkeypatch, pattern, message):
    monkeypatch.setattr("turbogen.gen.files.input._standard_input", lambda: Endless(pattern))
    cli.refuses("decode core - --format txt --k 40 -o out.bin", message)


@pytest.mark.parametrize("end", ["\n", " "])
def test_memory_does_not_grow_with_the_text(monkeypatch, end):
    monkeypatch.setattr("turbogen.gen.files.text.parser.PIECE_BYTES", 1 << 14)

    def peak(repeats):
        path = Path("in.txt")
        path.write_text(lines(VALUES, " ", end=end) * repeats)
        tracemalloc.start()
        with block_reader(path, "txt", SOFT, BlockShape("", 132), warn=pytest.fail) as reader:
            assert sum(len(rows) for _, rows in reader.batches(16)) == 2 * repeats
        _, most = tracemalloc.get_traced_memory()
        tracemalloc.stop()
        return most

    assert peak(600) < 1.2 * peak(60)


@pytest.mark.parametrize(
    ("form", "data"),
    [("csv", CSV.encode()), ("f32", VALUES.astype("<f4").tobytes())],
    ids=["text", "raw"],
)
def test_standard_input(cli, monkeypatch, form, data):
    output, feed = os.pipe()
    os.write(feed, data)
    os.close(feed)
    with os.fdopen(output) as pipe:
        monkeypatch.setattr(sys, "stdin", pipe)
        cli.refuses("decode core - --k 40 -o out.u8", "- has no extension; give --format")
        cli.run(f"decode core - --format {form} --k 40 -o out.u8")
    assert Path("out.u8").read_bytes() == MESSAGES.tobytes()


def test_infinities_in_text_saturate(cli):
    Path("in.txt").write_text(lines(SIGNAL * np.inf).replace("inf", "Inf"))
    assert not cli.run("decode core in.txt --k 40 -o out.u8").err
    assert Path("out.u8").read_bytes() == MESSAGES.tobytes()


def test_a_wrong_k_is_told_the_right_one(cli):
    Path("in.csv").write_text(lines(STREAMS[:44]))
    cli.refuses("decode core in.csv --k 48 -o out.bin", "has 156; it would fit K=40")


@pytest.mark.parametrize(("bits", "soft"), [("txt", "csv"), ("hex", "tsv"), ("csv", "f64")])
def test_what_is_written_is_read(cli, bits, soft):
    cli.run(f"encode core --random 3 --k 40 --messages m.{bits} -o c.u8")
    for form in (soft, "npy"):
        cli.run(f"encode core m.{bits} --k 40 --ebn0 5 -o soft.{form}")
    written = read(Path(f"soft.{soft}").read_bytes(), soft)
    assert np.array_equal(written.astype("f4"), np.load("soft.npy"))
    cli.run(f"decode core soft.{soft} --k 40 -o out.{bits}")
    assert Path(f"out.{bits}").read_text() == Path(f"m.{bits}").read_text()


def test_a_raw_file_of_another_form_is_noticed(cli):
    Path("text.i8").write_text(CSV)
    cli.refuses("decode core text.i8 --k 40 -o out.bin", "holds text, not raw .i8")
    cli.refuses("decode core in.cfile --k 40 -o out.bin", "complex samples")
    VALUES.tofile("wide.f32")
    assert "is it --format f64?" in cli.run("decode core wide.f32 --k 40 -o out.bin").err
    MESSAGES.tofile("m.bin")
    assert "give --format u8" in cli.run("encode core m.bin --k 40 -o c.bin").err


@pytest.mark.parametrize(
    ("sending", "crc", "stop"),
    [
        ("--k 40", "", ""),
        ("--k 512", "", ""),
        ("--k 512 --e 800", "", ""),
        ("--k 256 --code ibp", "--crc 24b", "--stop crc24b"),
        ("--tbs 200 --g 500", "", ""),
    ],
)
def test_a_flipped_sign_is_noticed(cli, sending, crc, stop):
    line = f"decode core in.f32 {sending} {stop} -o out.bin"
    cli.run(f"encode core --random 8 {sending} {crc} --ebn0 4 -o in.f32")
    assert not cli.run(line).err
    (-np.fromfile("in.f32", "<f4")).tofile("in.f32")
    assert "decodes only with --positive-is 0" in cli.run(line).err
    assert not cli.run(f"{line} --positive-is 0").err
    cli.run(f"encode core --random 8 {sending} {crc} --ebn0 -5 -o in.f32")
    assert not cli.run(line).err
