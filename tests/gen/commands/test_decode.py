import tracemalloc
from pathlib import Path

import numpy as np
import pytest

from turbogen.sim.link.source import Source
from turbogen.sim.model.decoder import decode
from turbogen.sim.model.encoder import encode
from turbogen.spec.options.resolve import resolve
from turbogen.spec.words import Check
from turbogen.tb.simulators.tools import MissingToolError, find_simulator

pytestmark = pytest.mark.usefixtures("model_core")

LTE = resolve().codes[0]
SOURCE = Source(0, 40)
MESSAGES = SOURCE.messages(3, Check.CRC24A)
SOFT = SOURCE.receive(encode(LTE, MESSAGES), 4)


def test_decodes_every_outside_frame(cli, reference_entries):
    for frame in reference_entries("lte_frames.json"):
        frame["port"].tofile("in.i8")
        cli.run(f"decode core in.i8 --k {frame['K']} -o out.bin")
        assert Path("out.bin").read_bytes() == np.packbits(frame["message"]).tobytes()


@pytest.mark.parametrize(
    ("name", "array", "flags"),
    [
        ("in.f32", SOFT * 1e-20, ""),
        ("in.I16", (SOFT * 5000).astype("<i2"), ""),
        ("in.dat", (SOFT * 20).astype("i1"), "--format i8"),
        ("in.i8", (SOFT * -200).clip(-128, 127).astype("i1"), "--positive-is 0"),
        ("in.f32", np.where(encode(LTE, MESSAGES), np.inf, -np.inf).astype("<f4"), ""),
        ("in.npy", SOFT.astype(">f8") * 1e300, ""),
        ("in.npy", SOFT.astype("f2").ravel(), ""),
        ("in.npy", SOFT.reshape(-1, 1), ""),
        ("in.npy", np.asfortranarray(SOFT), ""),
        ("in.npy", (SOFT * 1e12).astype("i8"), ""),
    ],
)
@pytest.mark.filterwarnings("error")
def test_every_form_and_unit(cli, monkeypatch, name, array, flags):
    monkeypatch.setattr("turbogen.gen.commands.decode.batch_blocks", lambda options, k: 2)
    np.save(name, array) if name.endswith(".npy") else array.tofile(name)
    assert not cli.run(f"decode core {name} --k 40 -o out.npy {flags}").err
    assert np.array_equal(np.load("out.npy"), MESSAGES)


@pytest.mark.parametrize(
    "flags",
    [
        *("--code ibp", "--e 700", "--e 1200 --rv 3", "--e 9000 --rv 2"),
        *(f"--code ibp --rate {rate}" for rate in ("1/2", "2/3", "3/4", "111,110,001")),
        *("--e 800,800 --rv 0,2", "--e 900 --ncb 1000 --fillers 7"),
    ],
)
def test_decodes_what_encode_sends(cli, flags):
    cli.run(f"encode core --random 5 --k 512 --ebn0 4 --messages m.bin -o soft.i8 {flags}")
    cli.run(f"decode core soft.i8 --k 512 -o out.bin {flags}")
    assert Path("out.bin").read_bytes() == Path("m.bin").read_bytes()


def test_scale_one_passes_bytes_as_the_port_takes_them(cli):
    junk = np.random.default_rng(0).integers(-128, 128, (4, 132), np.int8)
    junk.tofile("in.i8")
    cli.run("decode core in.i8 --k 40 --scale 1 --iterations 2.5 -o out.u8")
    expected = decode(resolve(), LTE, 40, junk, half_iterations=5)
    assert Path("out.u8").read_bytes() == expected.bits.tobytes()


def test_a_failed_crc_is_reported_and_fails_the_job_only_if_strict(cli):
    clean = np.where(encode(LTE, MESSAGES), 1, -1)
    np.save("good.npy", clean)
    np.save("in.npy", clean * [[1], [0], [1]])
    flags = "--k 40 --stop crc24a --iterations 5.5"
    good = {"k": 40, "half_iterations": 1, "check_met": True}
    statuses = {"blocks": [good, {"k": 40, "half_iterations": 11, "check_met": False}, good]}
    assert cli.json(f"decode core in.npy {flags} -o lax.u8") == statuses
    assert cli.json(f"decode core in.npy {flags} -o strict.u8 --strict", status=1) == statuses
    assert Path("lax.u8").read_bytes() == Path("strict.u8").read_bytes()
    assert Path("lax.u8").read_bytes()[80:] == MESSAGES[2].tobytes()
    text = cli.run(f"decode core in.npy {flags} -o lax.u8").out
    assert "block 1: 5.5 iterations, crc24a NOT met" in text and "2 of 3 blocks met" in text
    cli.run(f"decode core good.npy {flags} -o strict.u8 --strict")


def test_the_verilog_of_an_emitted_core_agrees_with_the_model(cli):
    try:
        find_simulator()
    except MissingToolError as error:
        pytest.skip(str(error))
    cli.run("--ps 1 --pt 1 --code lte --max-k 40 --no-interlace -o tiny")
    cli.run("encode tiny --random 8 --crc 24b --k 40 --ebn0 0 -o in.f32")
    line = "decode tiny in.f32 --k 40 --stop crc24b --iterations 3.5"
    statuses = cli.json(f"{line} -o model.bin")
    assert {status["check_met"] for status in statuses["blocks"]} == {False, True}
    assert cli.json(f"{line} -o rtl.bin --engine rtl") == statuses
    assert Path("rtl.bin").read_bytes() == Path("model.bin").read_bytes()
    Path("tiny/turbo_decoder.v").unlink()
    cli.refuses(f"{line} -o rtl.bin --engine rtl", "turbo_decoder.v is missing")


def test_memory_does_not_grow_with_the_file(cli):
    def peak(blocks):
        tracemalloc.start()
        cli.run(f"encode core --random {blocks} --k 512 --ebn0 3 -o in.npy")
        cli.run("decode core in.npy --k 512 --iterations 0.5 -o out.npy")
        _, most = tracemalloc.get_traced_memory()
        tracemalloc.stop()
        return most

    assert peak(5000) < 1.1 * peak(1100)


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("--k 48", "holds 396 values, and a block of K=48 has 156; it would fit K=128 or 40"),
        ("--e 100", "has 100; that is 4 too few for 4 blocks"),
        ("--stop crc16", "--stop crc16 is the CRC of ccsds; lte has CRC24A and CRC24B"),
        ("--stop crc", "must be none, crc24a, crc24b, stable or crc16"),
        ("--strict", "--strict needs a check"),
        ("--iterations 2.3", "the nearest are 2 and 2.5"),
        *((f"--iterations {n}", "must be 0.5 to 127.5") for n in ("0", "128", "nan", "inf")),
        *((f"--scale {x}", "must be a finite number above 0") for x in ("0", "-1", "inf", "nan")),
        ("--rate 3/2", "must be 0.01 to 1"),
        ("--engine gpu", "'model', 'rtl'"),
        ("--format npy", "is not a NumPy .npy file"),
        ("--out-format i8", "that is a form of soft values"),
        ("-o in.f32 --out-format bin", "is also an input"),
    ],
)
def test_refuses_flags(cli, flags, message):
    SOFT.tofile("in.f32")
    Path("out.bin").write_text("earlier")
    cli.refuses(f"decode core in.f32 --k 40 -o out.bin {flags}", message)


@pytest.mark.parametrize(
    ("array", "message"),
    [
        (np.where(np.arange(396) == 271, np.nan, 1), "value 7 of block 2 (counting from 0) is NaN"),
        (SOFT.T, "give --layout columns (one column a block) or --layout stream-columns"),
        (
            np.ones((11, 156)),
            "11 rows of 156 values, and a block of K=40 has 132; it would fit K=48",
        ),
        (SOFT.reshape(3, 44, 3), "has the shape (3, 44, 3)"),
        (np.ones((0, 132)), "has the shape (0, 132)"),
        (SOFT.astype(complex), "holds complex128"),
        (SOFT.astype(object), "holds object"),
    ],
)
def test_refuses_arrays(cli, monkeypatch, array, message):
    monkeypatch.setattr("turbogen.gen.commands.decode.batch_blocks", lambda options, k: 2)
    np.save("in.npy", array)
    Path("out.bin").write_text("earlier")
    cli.refuses("decode core in.npy --k 40 -o out.bin", message)


@pytest.mark.parametrize(
    ("name", "damage", "message"),
    [
        ("in.npy", lambda data: b"", "in.npy is empty"),
        ("in.npy", lambda data: data[:-4], "but its header describes"),
        ("in.npy", lambda data: data[:20], "damaged .npy header"),
        ("in.npy", lambda data: data.replace(b"}", b"(", 1), "damaged .npy header"),
        ("in.f32", lambda data: data, "is a NumPy file"),
        ("in.f32", lambda data: bytes(529), "no whole number of .f32 values"),
        ("in.csv", lambda data: data, "is a NumPy file, not .csv"),
    ],
)
def test_refuses_files(cli, name, damage, message):
    np.save("good.npy", SOFT)
    Path(name).write_bytes(damage(Path("good.npy").read_bytes()))
    cli.refuses(f"decode core {name} --k 40 -o out.bin", message)


def test_refuses_what_is_no_file(cli):
    cli.refuses("decode core none.i8 --k 40 -o out.bin", "none.i8 cannot be read: No such file")
    cli.refuses("decode core core --format i8 --k 40 -o out.bin", "it is a folder")
