"""Hard bits and offset-binary bytes, given to ``decode`` as soft values."""

from pathlib import Path

import numpy as np
import pytest

import turbogen
from turbogen.gen.files.blocks.layout import BlockShape
from turbogen.gen.files.blocks.reader import block_reader
from turbogen.gen.files.forms import BITS, SOFT

pytestmark = pytest.mark.usefixtures("model_core")

RNG = np.random.default_rng(0)
MESSAGES = RNG.integers(0, 2, (17, 40), np.uint8)
MESSAGES[3] = 0
SENT = turbogen.encode(turbogen.resolve(), MESSAGES, 40)
VALUES = np.rint(24 * (2.0 * SENT - 1 + RNG.normal(0, 0.5, SENT.shape)))
DECODE = "decode core {} --k 40 -o out.u8"


def save(name, array):
    if name.endswith("npy"):
        np.save(name, array)
    elif name.endswith("txt"):
        np.savetxt(name, array, "%d")
    else:
        array.tofile(name)


def read(name):
    path, shape = Path(name), BlockShape("", 132, 3)
    with block_reader(path, path.suffix[1:], SOFT, shape, warn=print) as reader:
        return np.vstack([rows for _, rows in reader.batches(5)])


@pytest.mark.parametrize("form", BITS.forms)
def test_whatever_encode_writes_is_decoded(cli, form):
    save("m.u8", MESSAGES)
    cli.run(f"encode core m.u8 --k 40 -o sent.{form}")
    assert np.array_equal(read(f"sent.{form}"), 2.0 * SENT - 1)
    assert not cli.run(DECODE.format(f"sent.{form}")).err
    assert Path("out.u8").read_bytes() == MESSAGES.tobytes()


@pytest.mark.parametrize("form", ["bin", "hex", "u8", "txt"])
def test_a_capture_of_hard_bits(cli, model_core, form):
    model_core("space", code=("ccsds",), max_k=1784)
    link = "--k 1784 --rate 1/2 --sync"
    cli.run(f"encode space --random 2 {link} --messages m.bin -o pass.{form}")
    cli.run(f"decode space pass.{form} {link} --strict -o out.bin")
    assert Path("out.bin").read_bytes() == Path("m.bin").read_bytes()


@pytest.mark.parametrize("dtype", [bool, "i1", ">u2", "i8", "f4"])
def test_hard_bits_of_any_type(dtype):
    save("in.npy", SENT.T.astype(dtype))
    assert np.array_equal(read("in.npy"), 2.0 * SENT - 1)


@pytest.mark.parametrize(("gap", "words"), [("", "01"), (",", ("FALSE", "TRUE"))])
def test_hard_bits_as_text(gap, words):
    Path("in.txt").write_text("".join(gap.join(words[b] for b in row) + "\n" for row in SENT))
    assert np.array_equal(read("in.txt"), 2.0 * SENT - 1)


@pytest.mark.parametrize(
    ("name", "dtype"), [("in.u8", "u1"), ("in.npy", "u1"), ("in.npy", "u8"), ("in.txt", "i8")]
)
def test_bytes_around_128(cli, name, dtype):
    save(name, (VALUES + 128).astype(dtype))
    assert np.array_equal(read(name), VALUES)
    assert bool(cli.run(DECODE.format(name)).err) == (dtype == "i8")
    assert Path("out.u8").read_bytes() == MESSAGES.tobytes()


@pytest.mark.parametrize("infinity", [np.inf, -np.inf])
@pytest.mark.parametrize(("stored", "signed"), [(VALUES + 128, VALUES), (SENT, 2.0 * SENT - 1)])
def test_an_infinity_leaves_the_other_values_as_they_were(stored, signed, infinity):
    stored, signed = stored.astype(float), signed.copy()
    stored[2, 5] = signed[2, 5] = infinity
    np.savetxt("in.txt", stored, "%g")
    assert np.array_equal(read("in.txt"), signed)


def test_the_whole_file_tells_what_it_holds(monkeypatch):
    monkeypatch.setattr("turbogen.gen.files.blocks.signs._SCANNED_AT_ONCE", 100)
    values = SENT.astype(np.int8)
    values[-1, -1] = -1
    save("in.i8", values)
    assert np.array_equal(read("in.i8"), values)


@pytest.mark.parametrize("name", ["in.u8", "in.i8", "in.npy", "in.txt"])
def test_zeros_are_erased_and_meet_no_crc(cli, name):
    values = np.zeros((2, 132), np.uint8)
    for values[1, 7] in (0, 1):
        save(name, values)
        assert np.array_equal(read(name), values)
        if name == "in.i8":
            cli.run(DECODE.format(name) + " --stop crc24a --strict", status=1)
        else:  # encode writes the same for a message of zeros
            cli.refuses(DECODE.format(name), "give bits as .bin")


def test_a_blank_retransmission_is_erased(cli):
    sending = "--k 40 --e 100 --rv 0"
    cli.run(f"encode core --random 2 {sending} --messages m.u8 -o first.u8")
    save("second.u8", np.zeros(200, np.uint8))
    cli.run(f"decode core first.u8 second.u8 {sending},2 -o out.u8")
    assert Path("out.u8").read_bytes() == Path("m.u8").read_bytes()


def test_a_dropout_among_soft_bytes_is_erased():
    values = (VALUES + 128).astype("u1")
    values[5] = 0
    save("in.u8", values)
    assert np.array_equal(read("in.u8"), VALUES * (np.arange(17) != 5)[:, None])
    save("in.u8", 255 * SENT)
    assert (read("in.u8")[3] == -128).all()


def test_bytes_that_hold_only_a_message_of_zeros(cli):
    save("in.u8", RNG.integers(30, 100, 132, np.uint8))
    assert not cli.run(DECODE.format("in.u8")).err
    assert Path("out.u8").read_bytes() == bytes(40)


@pytest.mark.parametrize(
    ("array", "message"),
    [
        (7 * SENT, "holds 0 to 7, but unsigned soft values lie around 128"),
        ((VALUES + 2048).astype("u2"), "whose middle is not known"),
    ],
)
def test_unsigned_values_around_another_middle_are_refused(cli, array, message):
    save("in.npy", array)
    cli.refuses(DECODE.format("in.npy"), message)


@pytest.mark.parametrize(
    "array",
    [*map(VALUES.astype, ("i1", "i2", "f4", "f8")), (VALUES + 128).astype("u1"), SENT],
    ids=lambda array: array.dtype.name,
)
def test_raw_values_named_bin_are_not_taken_for_packed_bits(cli, array):
    save("in.bin", array)
    cli.refuses(DECODE.format("in.bin"), "give --format")


def test_soft_values_are_not_written_unsigned(cli):
    cli.refuses("encode core --random 1 --k 40 --ebn0 3 -o x.u8", "--ebn0 gives soft values")


@pytest.mark.parametrize("name", ["offset.npy", "hard.txt"])
def test_the_reference_faults(cli, reference, name):
    faults = reference / "faults"
    cli.run(f"decode core {faults / name} --tbs 1384 --g 7200 --strict -o out.bin")
    assert Path("out.bin").read_bytes() == (faults / "offset.bin").read_bytes()
