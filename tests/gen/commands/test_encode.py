import os
import stat
from pathlib import Path

import numpy as np
import pytest

from turbogen.sim.model.crc import crc_holds
from turbogen.sim.model.encoder import encode
from turbogen.spec.codes.catalogue import make_code
from turbogen.spec.words import Check

pytestmark = pytest.mark.usefixtures("model_core")

MESSAGES = np.random.default_rng(0).integers(0, 2, (3, 40), np.uint8)
CODED = encode(make_code("lte"), MESSAGES)


def test_matches_outside_rate_matching(cli, reference_entries):
    for v in reference_entries("lte_rate_match.json"):
        np.packbits(v["message"]).tofile("m.bin")
        flags = "--k {K} --e {E} --rv {rv} --ncb {Ncb} --fillers {F}".format(**v)
        cli.run(f"encode core m.bin {flags} -o e.npy")
        assert np.array_equal(np.load("e.npy"), v["e"])


def test_attaches_the_outside_crcs(cli, reference_entries):
    sizes = make_code("lte").sizes
    vectors = [v for v in reference_entries("lte_crc24.json") if v["message"].size + 24 in sizes]
    assert {v["crc"] for v in vectors} == {"24A", "24B"}
    for v in vectors:
        k = v["message"].size + 24
        np.save("m.npy", v["message"])
        cli.run(f"encode core m.npy --k {k} --crc {v['crc']} -o c.npy")
        assert np.packbits(np.load("c.npy")[0, : 3 * k : 3][-24:]).tobytes().hex() == v["parity"]


@pytest.mark.parametrize("source", ["m.bin", "m.U8", "m.npy", "flags.npy", "m.dat --format u8"])
def test_every_form_of_bits(cli, source):
    np.packbits(MESSAGES).tofile("m.bin")
    MESSAGES.tofile("m.U8")
    MESSAGES.tofile("m.dat")
    np.save("m.npy", MESSAGES.astype(float).ravel())
    np.save("flags.npy", MESSAGES.astype(bool))
    for out in ("c.bin", "c.npy", "c.raw --out-format u8"):
        document = cli.json(f"encode core {source} --k 40 -o {out}")
    assert document == {"out": "c.raw", "code": "lte", "k": 40, "n": 132, "blocks": 3}
    assert Path("c.bin").read_bytes() == b"".join(np.packbits(row).tobytes() for row in CODED)
    assert Path("c.raw").read_bytes() == CODED.tobytes()
    assert np.array_equal(np.load("c.npy"), CODED)


@pytest.mark.parametrize(("flags", "n", "level"), [("", 1548, 8), ("--e 512", 512, 16)])
def test_floats_lie_about_one_and_integers_about_the_best_level(cli, flags, n, level):
    line = f"encode core --random 200 --k 512 --seed 7 {flags}"
    cli.run(f"{line} -o sent.npy")
    for form in ("npy", "f32", "i8", "i16"):
        cli.run(f"{line} --ebn0 0 -o soft.{form}")
    soft = np.load("soft.npy")
    assert (soft - (2.0 * np.load("sent.npy") - 1)).var() == pytest.approx(n / 1024, rel=0.02)
    assert np.array_equal(np.fromfile("soft.f32", "<f4"), soft.ravel())
    assert np.array_equal(np.fromfile("soft.i8", "i1"), np.rint(level * soft).ravel())
    assert np.array_equal(np.fromfile("soft.i16", "<i2"), np.rint(level * soft).ravel())


def test_random_messages_follow_the_seed_and_carry_their_crc(cli):
    for name, seed in (("a", 1), ("b", 1), ("c", 2)):
        cli.run(
            f"encode core --random 4 --crc 24b --k 64 --seed {seed} -o {name}.u8 --messages m.npy"
        )
    assert Path("a.u8").read_bytes() == Path("b.u8").read_bytes() != Path("c.u8").read_bytes()
    assert Path("c.u8").read_bytes() == encode(make_code("lte"), np.load("m.npy")).tobytes()
    assert crc_holds(np.load("m.npy"), Check.CRC24B).all()


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("-o c.u8", "either a file of message bits or --random"),
        ("m.u8 --random 1 -o c.u8", "either a file of message bits or --random"),
        ("--random 0 -o c.u8", "--random"),
        ("m.u8 --crc 24a -o c.u8", "a block of K=40, before its CRC, has 16"),
        ("m.u8 --messages x.u8 -o c.u8", "--messages applies only with --random"),
        ("m.u8 --seed 0 -o c.u8", "--seed applies only with --random or --ebn0"),
        ("--random 1 --format u8 -o c.u8", "--format applies only with a file"),
        ("m.u8 --rv 1 -o c.u8", "needs --e"),
        ("m.u8 --code umts -o c.u8", "no code 'umts'"),
        ("m.u8 --ebn0 nan -o c.f32", "--ebn0 nan must be"),
        ("m.u8 -o c.f32", "soft values need --ebn0"),
        ("m.u8 --ebn0 1 -o c.bin", "--ebn0 gives soft values"),
        ("m.u8 -o c.xlsx", "that is a workbook"),
        ("m.u8 --e 99 --fillers 8 -o c.u8", "each message opens with so many zeros"),
        ("m.u8 -o c", "--out-format overrides the extension"),
        ("ascii.u8 -o c.u8", "value 1 of block 1 (counting from 0) is 49; a bit is 0 or 1"),
        ("m.u8 --format bin --code ibp --k 256 -o c.u8", "120 bytes, and a block of K=256 has 32"),
        ("m.u8 -o core/../m.u8", "is also an input"),
        ("m.u8 -o link.u8", "is also an input"),
        ("m.u8 -o core/core.json --out-format u8", "is also an input"),
        ("--random 1 -o c.u8 --messages c.u8", "is also another output"),
        ("--random 1 -o c.u8 --messages none/m.u8", "its folder does not exist"),
        ("m.u8 -o core --out-format u8", "it is a folder"),
        ("m.u8 -o pipe.u8", "not a regular file"),
        ("m.u8 -o locked.u8", "read-only"),
        ("m.u8 -o m.u8/c.u8", "Not a directory"),
        ("m.u8 -o - --out-format u8", "name a file"),
        pytest.param(f"m.u8 -o {'x' * 300}.u8", "too long", id="long"),
    ],
)
def test_refuses(cli, arguments, message):
    MESSAGES.tofile("m.u8")
    Path("ascii.u8").write_bytes(bytes(41) + b"1" * 39)
    Path("c.u8").write_text("earlier")
    Path("link.u8").symlink_to("m.u8")
    Path("locked.u8").touch(0o444)
    os.mkfifo("pipe.u8")
    cli.refuses(f"encode core --k 40 {arguments}", message)


def test_a_replaced_file_keeps_its_permissions_and_links(cli):
    Path("c.u8").touch(0o600)
    Path("link.u8").symlink_to("c.u8")
    cli.run("encode core --random 1 --k 40 -o link.u8")
    status = Path("c.u8").stat()
    assert (status.st_size, stat.S_IMODE(status.st_mode)) == (132, 0o600)
    assert Path("link.u8").is_symlink()
