"""Files that decode only under another reading than the default, and files that never do."""

import json
from pathlib import Path

import numpy as np
import pytest

import turbogen

pytestmark = pytest.mark.usefixtures("model_core")

RNG = np.random.default_rng(0)
CCSDS = "--k 1784 --rate 1/4"


def sent(cli, sending, made="", ebn0=3, blocks=6, core="core"):
    """Received values of about ±1. Their messages are in sent.bin."""
    flags = f"--random {blocks} {sending} {made} --ebn0 {ebn0}"
    cli.run(f"encode {core} {flags} --messages sent.bin -o x.npy")
    return np.load("x.npy")


def decodes(cli, line, core="core"):
    """What it warns of, if the messages come back."""
    warnings = cli.run(f"decode {core} {line} -o found.bin").err
    assert Path("found.bin").read_bytes() == Path("sent.bin").read_bytes()
    return warnings


def planar(values):
    return values.reshape(len(values), -1, 3).swapaxes(1, 2).reshape(values.shape)


def as_bytes(values):
    return np.rint(24 * values).clip(-127, 127)


@pytest.mark.parametrize(
    ("sending", "made", "asked", "ebn0", "blocks"),
    [
        ("--k 40", "", "", 6, 1),
        ("--k 40", "", "--scale 8", 5, 40),
        ("--k 40 --e 60", "", "", 12, 1),
        ("--k 320 --e 344", "", "", 12, 1),
        ("--k 6144", "", "", 1, 2),
        ("--k 1024 --e 1104", "", "", 7, 3),
        ("--k 1024 --e 1368", "--modulation 64qam --channel rayleigh", "", 16, 3),
        ("--k 256 --code ibp", "--crc 24b", "--stop crc24b --strict", 3, 3),
        ("--tbs 7000 --g 9000 --qm 2 --rv 0,2", "", "--strict", 2, 1),
    ],
)
def test_the_other_sign(cli, sending, made, asked, ebn0, blocks):
    np.save("flipped.npy", -sent(cli, sending, made, ebn0, blocks))
    flags = f"{sending} {asked}"
    assert not decodes(cli, f"x.npy {flags}")
    assert "--positive-is 0, and is read so" in decodes(cli, f"flipped.npy {flags}")
    cli.refuses(f"decode core x.npy {flags} --positive-is 0 -o y.bin", "with --positive-is 1")
    cli.refuses(f"decode core flipped.npy {flags} --positive-is 1 -o y.bin", "with --positive-is 0")


@pytest.mark.parametrize("rate", ["1/2", "1/3"])
def test_the_other_sign_for_conv(cli, model_core, rate):
    model_core("viterbi", code="conv")
    sending = f"--k 200 --rate {rate}"
    np.save("flipped.npy", -sent(cli, sending, ebn0=5, core="viterbi"))
    assert not decodes(cli, f"x.npy {sending}", "viterbi")
    assert "--positive-is 0" in decodes(cli, f"flipped.npy {sending}", "viterbi")


def test_a_sign_that_nothing_can_tell_stays(cli):
    np.save("flipped.npy", -sent(cli, "--k 256 --code ibp", ebn0=1))
    for name in ("x.npy", "flipped.npy"):
        assert not cli.run(f"decode core {name} --k 256 --code ibp -o y.bin").err


@pytest.mark.parametrize("sign", [1, -1])
def test_matlabs_order(cli, sign):
    np.save("planar.npy", sign * planar(sent(cli, "--k 512")))
    warning = decodes(cli, "planar.npy --k 512")
    assert "--layout planar" in warning and ("--positive-is 0" in warning) == (sign < 0)
    cli.refuses("decode core planar.npy --k 512 --layout rows -o y.bin", "--layout planar")
    cli.refuses("decode core x.npy --k 512 --layout planar -o y.bin", "only with --layout flat")


@pytest.mark.parametrize("randomiser", ["on", "long"])
def test_a_randomiser_left_on(cli, model_core, randomiser):
    model_core("space", preset="ccsds")
    sent(cli, f"{CCSDS} --randomiser {randomiser}", ebn0=1, blocks=2, core="space")
    assert not decodes(cli, f"x.npy {CCSDS} --randomiser {randomiser}", "space")
    assert f"--randomiser {randomiser}, and" in decodes(cli, f"x.npy {CCSDS}", "space")
    cli.refuses(f"decode space x.npy {CCSDS} --randomiser off -o y.bin", f"iser {randomiser}")


@pytest.mark.parametrize("flags", ["", "--positive-is 0"])
@pytest.mark.parametrize(("name", "offset", "right"), [("in.i8", 128, "u8"), ("in.u8", 0, "i8")])
@pytest.mark.parametrize("sending", ["--tbs 1000 --g 3000", "--k 512"])
def test_bytes_of_the_other_kind_are_refused(cli, sending, name, offset, right, flags):
    (as_bytes(sent(cli, sending, ebn0=2)) + offset).astype(int).astype("u1").tofile(name)
    cli.refuses(f"decode core {name} {sending} {flags} -o y.bin", f"only with --format {right}")
    assert not decodes(cli, f"{name} {sending} --format {right}")


@pytest.mark.parametrize("ebn0", [3, 8, 15, 40])
@pytest.mark.parametrize("gain", [1, 3])
def test_bytes_of_the_other_sign_are_not_taken_for_unsigned(cli, ebn0, gain):
    as_bytes(-gain * sent(cli, "--k 512", ebn0=ebn0)).astype("i1").tofile("in.i8")
    assert "only with --positive-is 0," in decodes(cli, "in.i8 --k 512")


@pytest.mark.parametrize("flags", ["", "--positive-is 0"])
@pytest.mark.parametrize("middle", [0.5, 512])
def test_floats_around_a_middle_never_meet_a_crc_as_zeros(cli, middle, flags):
    sending = "--tbs 1000 --g 3000"
    np.save("in.npy", middle * (1 + np.tanh(sent(cli, sending) / 2)))
    cli.refuses(f"decode core in.npy {sending} {flags} -o y.bin", "its middle, about")


@pytest.mark.parametrize(
    "flags", ["--k 40", "--k 40 --e 44", "--k 1024 --e 1100", "--tbs 16 --g 132", "--k 512"]
)
def test_noise_and_constants_are_decoded_as_they_are(cli, flags):
    noise = RNG.standard_normal(sent(cli, flags, blocks=20).shape)
    stop = "" if "tbs" in flags else "--stop crc24a"
    for values in (noise, as_bytes(noise), np.sign(noise), 2 + noise, 0 * noise + 5):
        np.save("in.npy", values)
        assert "only with" not in cli.run(f"decode core in.npy {flags} -o y.bin").err
        printed = cli.run(f"decode core in.npy {flags} {stop} --strict -o y.bin", status=1)
        assert "only with" not in printed.err and "0 of 20 " in printed.out


@pytest.mark.parametrize("bit", [0, 1])
@pytest.mark.parametrize("positive_is", [0, 1])
def test_a_message_of_equal_bits_is_no_fault(cli, bit, positive_is):
    messages = np.full((2, 512), bit, np.uint8)
    np.packbits(messages).tofile("sent.bin")
    codewords = turbogen.encode(turbogen.resolve(), messages, 512)
    np.save("in.npy", np.where(codewords == positive_is, 3, -3))
    assert "only with" not in decodes(cli, f"in.npy --k 512 --positive-is {positive_is}")


@pytest.mark.parametrize("flags", ["", "--stop crc24a --strict"])
@pytest.mark.parametrize(("deviation", "level"), [(0.1, 1), (0.1, 120), (0.5, 30), (0.2, "ramp")])
def test_a_noisy_message_of_zeros_is_no_fault(cli, deviation, level, flags):
    Path("sent.bin").write_bytes(bytes(16))
    values = RNG.normal(1, deviation, 396) * (
        np.linspace(0.3, 3, 396) if level == "ramp" else level
    )
    np.save("in.npy", np.rint(values).astype("i2") if level == 120 else values)
    assert "only with" not in decodes(cli, f"in.npy --k 128 --positive-is 0 {flags}")
    assert "planar" not in cli.run("decode core in.npy --k 128 -o y.bin").err


@pytest.mark.parametrize("sign", [1, -1])
def test_values_around_128_may_be_negative(cli, sign):
    values = 128 + sign * 50 * sent(cli, "--k 512", "--crc 24a")
    assert values.min() < 0
    np.save("in.npy", values)
    line = "in.npy --k 512 --stop crc24a --strict"
    assert "about 128, subtracted" in decodes(cli, f"{line} --positive-is {int(sign > 0)}")
    cli.refuses(f"decode core {line} --positive-is {int(sign < 0)} -o y.bin", "and --positive-is")


@pytest.mark.parametrize("shifted", [lambda y: (y + 1) / 2, lambda y: np.exp(4 * y)])
def test_another_middle_is_refused(cli, shifted):
    np.save("in.npy", shifted(sent(cli, "--k 512", "--crc 24a")))
    for flags in ("", "--stop crc24a --positive-is 0"):
        cli.refuses(f"decode core in.npy --k 512 {flags} -o y.bin", "its middle, about")


def test_a_small_offset_is_no_fault(cli):
    np.save("in.npy", sent(cli, "--k 512", ebn0=5) + 0.4)
    assert not decodes(cli, "in.npy --k 512")


@pytest.mark.parametrize("name", ["a", "b"])
def test_one_transmission_of_the_other_sign(cli, name):
    sending = "--tbs 1000 --g 1400 --rv 0,2"
    for own, values in zip("ab", np.hsplit(sent(cli, sending), 2), strict=True):
        np.save(f"{own}.npy", -values if own == name else values)
    assert f"--positive-is for {name}.npy, and" in decodes(cli, f"a.npy b.npy {sending}")
    cli.refuses(f"decode core a.npy b.npy {sending} --positive-is 1 -o y.bin", f"for {name}.npy")


@pytest.mark.parametrize("flags", ["--k 40 --stop crc24a", "--tbs 16 --g 132"])
def test_a_result_of_all_zeros_is_marked(cli, flags):
    signal = sent(cli, flags.removesuffix(" --stop crc24a"), "--crc 24a" * ("--k" in flags), 9, 1)
    np.save("in.npy", np.vstack([signal, RNG.normal(-0.5, 0.3, signal.shape)]))
    line = f"decode core in.npy {flags} --strict -o y.bin"
    lines = cli.run(line).out.splitlines()
    assert [text.endswith("all zeros") for text in lines[:3]] == [False, True, True]
    for blocks in json.loads(cli.run(f"{line} --json").out).values():
        assert [block.get("all_zeros") for block in blocks] == [None, True]


@pytest.mark.parametrize(("period", "phase"), [(4, 0), (4, 2), (64, 7)])
def test_bursts_among_noise_are_sampled(cli, period, phase):
    values = -sent(cli, "--k 512", ebn0=5, blocks=64)
    idle = np.arange(64) % period != phase
    values[idle] = RNG.normal(0, 0.7, values[idle].shape)
    np.save("in.npy", values)
    assert "--positive-is 0" in cli.run("decode core in.npy --k 512 -o y.bin").err


def test_weak_bytes_among_strong_ones_are_not_taken_for_wrapped(cli):
    values = np.sign(sent(cli, "--k 512", ebn0=30))
    (values * RNG.choice([3, 120], values.shape)).astype("i1").tofile("in.i8")
    assert not decodes(cli, "in.i8 --k 512")


def test_the_whole_file_is_sampled(cli):
    values = -sent(cli, "--k 512", blocks=100)
    values[:70] = RNG.standard_normal(values[:70].shape)
    np.save("in.npy", values)
    assert "--positive-is 0" in cli.run("decode core in.npy --k 512 -o y.bin").err


def test_a_block_that_decodes_as_given_is_never_lost(cli):
    np.save("in.npy", sent(cli, "--k 40", ebn0=6) * np.array([[1], *[[-1]] * 5]))
    assert not cli.run("decode core in.npy --k 40 -o y.bin").err
    assert Path("y.bin").read_bytes()[:5] == Path("sent.bin").read_bytes()[:5]


def test_an_offset_on_messages_of_mostly_zeros(cli):
    messages = RNG.integers(0, 2, (10, 128), np.uint8)
    messages[2:] = 0
    np.save("in.npy", RNG.normal(2.0 * turbogen.encode(turbogen.resolve(), messages, 128) + 5, 0.4))
    cli.refuses("decode core in.npy --k 128 -o y.bin", "its middle, about")


@pytest.mark.parametrize("zeros", [False, True])
def test_the_api_refuses_wrapped_bits_in_any_type(zeros):
    core = turbogen.resolve()
    messages = RNG.integers(0, 2 - zeros, (3, 40), np.uint8)
    wrapped = 2 * turbogen.encode(core, messages, 40) - 1
    for soft in (wrapped.astype(float), wrapped.tolist(), RNG.normal(wrapped, 0.8)):
        with pytest.raises(ValueError, match="wraps to 255"):
            turbogen.decode(core, soft, 40)
    assert np.array_equal(turbogen.decode(core, wrapped.view(np.int8), 40).bits, messages)
