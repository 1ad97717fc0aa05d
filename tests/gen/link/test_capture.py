"""A CCSDS pass: markers, polarity, the randomiser, slips and gaps."""

import re
import tracemalloc
from pathlib import Path

import numpy as np
import pytest

import turbogen
from turbogen.sim.link.channel import noise_variance
from turbogen.sim.link.source import Source
from turbogen.sim.link.sync_frames import SyncFrames, Synchroniser
from turbogen.spec.codes import ccsds
from turbogen.spec.words import Check

CORE, K = turbogen.resolve(preset="ccsds"), 1784
# Where about one frame in a hundred fails.
THRESHOLDS_DB = {"1/2": 1.3, "1/3": 0.7, "1/4": 0.45, "1/6": 0.2}
LINK = f"--k {K} --rate 1/2 --sync"


@pytest.fixture
def space(model_core):
    model_core("space", preset="ccsds")


def frames_of(rate):
    return SyncFrames(rate, ccsds.codeword_bits(K, rate))


def noisy(signal, rate, ebn0_db):
    deviation = noise_variance(ebn0_db, K, frames_of(rate).length) ** 0.5
    return signal + deviation * np.random.default_rng(1).standard_normal(len(signal))


def sent(rate, count):
    """Messages, and their frames as rows of ±1."""
    messages = Source(0, K).messages(count, Check.CRC16)
    return messages, 2.0 * turbogen.encode_capture(CORE, messages, K, rate=rate).reshape(
        count, -1
    ) - 1


def markers(rate, values):
    synchroniser = Synchroniser(frames_of(rate), lambda a, b: values[a:b], len(values))
    return [(marker.offset, marker.inverted) for marker in synchroniser.markers()]


@pytest.mark.parametrize(
    ("rate", "marker"),
    [
        ("1/2", "034776c7272895b0"),
        ("1/3", "25d5c0ce8990f6c9461bf79c"),
        ("1/4", "034776c7272895b0fcb88938d8d76a4f"),
        ("1/6", "25d5c0ce8990f6c9461bf79cda2a3f31766f0936b9e40863"),
    ],
)
def test_zeros_show_the_marker_and_the_sequence(rate, marker):
    zeros = np.zeros((2, K), np.uint8)
    first, second = turbogen.encode_capture(CORE, zeros, K, rate=rate).reshape(2, -1)
    assert np.packbits(first).tobytes().hex().startswith(f"{marker}ff480ec09a")
    sequence = first[4 * len(marker) :]
    assert np.array_equal(first, second) and np.array_equal(sequence[255:], sequence[:-255])
    plain = turbogen.encode_capture(CORE, zeros[0], K, rate=rate, randomised=False)
    assert len(plain) == len(first) and not plain[4 * len(marker) :].any()


def test_the_long_sequence_restarts_with_each_codeword():
    zeros = np.zeros((2, 8920), np.uint8)
    first, second = turbogen.encode(CORE, zeros, 8920, rate="1/6", randomised="long")
    assert np.packbits(first).tobytes().hex().startswith("1c71b91ba9")
    assert np.array_equal(first, second) and np.array_equal(first[17:], first[:-17] ^ first[14:-3])
    with pytest.raises(turbogen.RequestError, match="must be True, False or 'long'"):
        turbogen.encode(CORE, zeros, 8920, randomised="short")


@pytest.mark.parametrize("randomiser", ["on", "long"])
def test_randomised_codewords_with_and_without_markers(cli, space, randomiser):
    link, messages = {"rate": "1/2", "randomised": randomiser}, sent("1/2", 2)[0]
    framed = turbogen.encode_capture(CORE, messages, K, **link)
    cut = turbogen.encode(CORE, messages, K, **link)
    assert np.array_equal(framed.reshape(2, -1)[:, 64:], cut)
    assert np.array_equal(turbogen.decode(CORE, 2.0 * cut - 1, K, **link).bits, messages)
    assert np.array_equal(turbogen.decode_capture(CORE, 1 - 2.0 * framed, K, **link).bits, messages)

    np.save("sent.npy", messages)
    for sync, bits in (("--sync", framed), ("", cut)):
        flags = f"--k {K} --rate 1/2 --randomiser {randomiser} {sync}"
        cli.run(f"encode space sent.npy {flags} -o bits.u8")
        assert Path("bits.u8").read_bytes() == bits.tobytes()
        np.save("soft.npy", 2.0 * bits - 1)
        cli.run(f"decode space soft.npy {flags} -o found.npy")
        assert np.array_equal(np.load("found.npy"), messages)


@pytest.mark.parametrize("rate", ccsds.RATES)
@pytest.mark.parametrize("ebn0_db", [2.0, 100])
def test_a_rough_pass_loses_only_the_frames_that_were_hit(rate, ebn0_db):
    messages, frames = sent(rate, 16)
    half = len(frames_of(rate).marker) // 2
    pieces = dict(enumerate(frames))
    pieces[0] = frames[0, 1000:]  # the capture begins within a frame
    pieces[2] = np.delete(frames[2], 1500)
    pieces[4] = np.insert(frames[4], 1500, [1, -1])
    pieces[5] = np.append(frames[5], np.zeros(40_000))
    pieces[7] = frames[7, :900]
    pieces[9] = np.append(frames[9], np.zeros(half))  # where half a marker fits
    pieces[12] = np.append(np.zeros(2 * half), frames[12, 2 * half :])
    pieces[15] = frames[15, :-1000]
    signs = {n: -1 if 6 <= n <= 10 else 1 for n in pieces}
    signal = np.concatenate([signs[n] * piece for n, piece in pieces.items()])
    starts = np.cumsum([0, *map(len, pieces.values())])

    found = turbogen.decode_capture(CORE, 1e-6 * noisy(signal, rate, ebn0_db), K, rate=rate)
    assert found.offsets.tolist() == starts[1:15].tolist()
    assert found.inverted.tolist() == [signs[n] < 0 for n in range(1, 15)]
    assert found.check_met.tolist() == [n not in (2, 4, 7) for n in range(1, 15)]
    assert np.array_equal(found.bits[found.check_met], messages[1:15][found.check_met])


@pytest.mark.parametrize("rate", ccsds.RATES)
def test_at_the_codes_threshold_every_marker_is_found_and_no_other(rate):
    rng, (_, frames) = np.random.default_rng(0), sent(rate, 300)
    gaps = rng.integers(1, 3000, len(frames)) * (np.arange(len(frames)) % 3 == 2)
    signs = rng.choice([-1, 1], len(frames))
    pieces = [np.pad(row, (0, gap)) for row, gap in zip(signs[:, None] * frames, gaps, strict=True)]
    starts = np.cumsum([0, *map(len, pieces[:-1])])
    found = markers(rate, noisy(np.concatenate(pieces), rate, THRESHOLDS_DB[rate]))
    assert found == list(zip(starts, signs < 0, strict=True))


@pytest.mark.parametrize("rate", ["1/2", "1/6"])
def test_noise_and_silence_hold_no_frame(rate):
    noise = np.random.default_rng(0).standard_normal(1_000_000)
    for values in (noise, np.sign(noise), np.zeros(9999), np.full(9999, np.inf), np.zeros(0)):
        assert turbogen.decode_capture(CORE, values, K, rate=rate).bits.shape == (0, K)


@pytest.mark.parametrize("gap", [64, 128, 150, 192])
def test_half_a_marker_is_not_taken_for_one(gap):
    _, (first, *others) = sent("1/4", 3)
    values = np.concatenate([first, np.zeros(gap), *others])
    assert markers("1/4", values) == [(0, False), (7280 + gap, False), (14560 + gap, False)]


def test_huge_values_and_a_changing_gain_hide_no_marker():
    _, frames = sent("1/2", 4)
    values = noisy(frames.ravel(), "1/2", 3).reshape(4, -1) * [[1], [1e-3], [50], [1]]
    values[:, 10], values[:, 20] = np.inf, -1e300
    assert markers("1/2", values.ravel()) == [(3640 * n, False) for n in range(4)]


@pytest.mark.parametrize("name", ["pass.i8", "pass.f32", "pass.npy", "pass.csv"])
def test_decode_takes_what_encode_makes(cli, space, name):
    made = cli.json(f"encode space --random 3 {LINK} --ebn0 2 --messages sent.bin -o {name}")
    assert (made["n"], made["marker_bits"], made["randomised"]) == (3576, 64, True)
    blocks = cli.json(f"decode space {name} {LINK} --strict -o found.bin")["blocks"]
    assert [(b["offset"], b["inverted"], b["slip"], b["check_met"]) for b in blocks] == [
        (3640 * n, False, 0, True) for n in range(3)
    ]
    assert np.array_equal(np.fromfile("found.bin", "u1"), np.fromfile("sent.bin", "u1"))


def test_the_noise_is_that_of_the_codeword_alone(cli, space):
    cli.run(f"encode space --random 100 {LINK} -o clean.u8")
    cli.run(f"encode space --random 100 {LINK} --ebn0 0 -o noisy.f32")
    noise = np.fromfile("noisy.f32", "f4") - (2.0 * np.fromfile("clean.u8", "u1") - 1)
    assert noise.var() == pytest.approx(3576 / (2 * K), rel=0.006)


def test_a_core_with_one_rate_needs_no_rate(cli, model_core):
    model_core("half", preset="ccsds", rates=("1/2",))
    cli.run(f"encode half --random 2 --k {K} --sync --ebn0 3 -o pass.i8")
    assert "2 of 2 frames met crc16" in cli.run(f"decode half pass.i8 --k {K} --sync -o x.bin").out


def test_slips_are_reported_and_strict_fails_on_a_bad_frame(cli, space):
    _, frames = sent("1/2", 4)
    pieces = [np.delete(frames[0], 2000), frames[1], np.zeros(7), -frames[2], -frames[3]]
    np.save("pass.npy", np.concatenate(pieces))
    lines = cli.run(
        f"decode space pass.npy {LINK} --strict -o found.npy", status=1
    ).out.splitlines()
    assert [line.split(":")[0] for line in lines[:5]] == [
        "frame 0 at 0",
        "frame 1 at 3639, 1 early",
        "frame 2 at 7286, 7 late, inverted",
        "frame 3 at 10926, inverted",
        "3 of 4 frames met crc16",
    ]
    assert np.load("found.npy").shape == (4, K)


@pytest.mark.parametrize(
    ("made", "asked", "hint"),
    [
        (f"{LINK} --randomiser off", LINK, "only with --randomiser off"),
        (f"{LINK} --randomiser long", f"{LINK} --stop none", "only with --randomiser long"),
        ("--k 3568 --rate 1/2 --sync", LINK, "as with --k 3568 --rate 1/2"),
        (f"--k {K} --rate 1/4 --sync", LINK, f"as with --k {K} --rate 1/4"),
    ],
)
def test_a_wrong_setting_is_named(cli, space, made, asked, hint):
    cli.run(f"encode space --random 6 {made} --ebn0 3 -o pass.i8")
    assert hint in cli.run(f"decode space pass.i8 {asked} -o found.bin").err
    assert not cli.run(f"decode space pass.i8 {made} --strict -o found.bin").err


def test_a_frame_a_column(cli, space):
    np.save("pass.npy", sent("1/2", 3)[1].T.copy())
    cli.refuses(f"decode space pass.npy {LINK} -o x.bin", "or give --layout columns")
    assert "3 of 3" in cli.run(f"decode space pass.npy {LINK} --layout columns -o x.bin").out


def test_memory_does_not_grow_with_the_capture(cli, space, monkeypatch):
    monkeypatch.setattr("turbogen.sim.link.transport._BATCH_VALUES", 1 << 17)
    frames, peaks = sent("1/2", 20)[1].astype("f4"), []
    for repeats in (1, 2, 20):
        np.tile(np.append(frames, np.zeros(50_000, "f4")), repeats).tofile("pass.f32")
        tracemalloc.start()
        cli.run(f"decode space pass.f32 {LINK} --strict -o found.bin")
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    assert peaks[2] < 1.2 * peaks[1]


def test_the_commands_on_the_page_run(cli, space):
    page = (Path(__file__).resolve().parents[3] / "docs" / "links.md").read_text(encoding="utf-8")
    for line in re.findall(r"^turbogen ((?:en|de)code space .*)", page, re.MULTILINE):
        cli.run(line)
    assert Path("frames.bin").read_bytes() == Path("sent.bin").read_bytes()


def test_refusals(cli, space):
    values = sent("1/2", 2)[1].ravel().astype("f4")
    values.tofile("pass.f32")
    values[:100].tofile("short.f32")
    values[5000] = np.nan
    values.tofile("nan.f32")
    for line, message in {
        "decode core pass.f32 --k 40 --sync": "--sync is for the sync markers of ccsds",
        f"decode space pass.f32 --k {K} --sync": "--sync needs --rate",
        "decode core pass.f32 --k 40 --randomiser on": "--randomiser is that of ccsds",
        f"decode space pass.f32 {LINK} --positive-is 0": "each marker tells the polarity",
        f"decode space pass.f32 {LINK} --randomiser off --stop none": "only with --randomiser on",
        f"decode space pass.f32 {LINK} --layout planar": "cannot go with --sync",
        f"decode space pass.f32 nan.f32 {LINK}": "reads one capture",
        f"decode space pass.f32 --k {K} --rate 1/3 --sync": "the sync marker of rate 1/3",
        f"decode space short.f32 {LINK}": "holds 100 values, and one frame has 3640",
        f"decode space nan.f32 {LINK}": "value 5000 (counting from 0) is NaN",
        f"encode space --random 2 --k {K} --rate 1/3 --sync": "does not fill whole bytes",
    }.items():
        cli.refuses(f"{line} -o out.bin", message)
