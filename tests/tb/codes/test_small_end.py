"""cdma2000, CCSDS and single-port RAMs through the Verilog."""

import binascii

import numpy as np
import pytest

from turbogen.sim.link.transmission import plan_transmission
from turbogen.sim.scaling.quantiser import auto_quantise
from turbogen.spec.words import Check
from turbogen.tb.stimulus import Stimulus

CDMA2000, CCSDS = {"preset": "3gpp2"}, {"preset": "ccsds"}
SINGLE_PORT = {**CDMA2000, "ram": "single-port"}
# Its smallest size is padded, and the next has segments of odd length.
HALF_RATE = {"rates": "1/2", "ps": 16, "pt": 1, "boundary": "nii", "window": 128}


def pace(harness, code, k, half_iterations, blocks):
    """The clocks a block of a short run, start to end, which is more than in the steady state."""
    block = Stimulus(harness.options).undecodable(code, k, half_iterations=half_iterations)
    return harness.run([block] * blocks)[-1].stamps.last_out / blocks


def sent_at(make, code, k, rate, block):
    """`block`, with only the values that this rate sends."""
    soft = np.frombuffer(block.packet, np.int8)
    sent = np.isin(np.arange(len(soft)), plan_transmission(code, k, rate=rate).order)
    return type(block)(block.control, (soft * sent).tobytes())


@pytest.mark.parametrize(
    ("given", "name"), [(CDMA2000, "cdma2000"), (CCSDS, "ccsds"), (HALF_RATE, "ccsds")], ids=str
)
def test_every_reference_frame_gives_its_message(harness_with, reference_entries, given, name):
    harness = harness_with(**given)
    options, make = harness.options, Stimulus(harness.options)
    code, frames = options.find_code(name), reference_entries(f"{name}_frames.json")
    frames = [frame for frame in frames if frame["rate"] in (code.rates or [frame["rate"]])]
    blocks = []
    for frame in frames:
        sent = plan_transmission(code, frame["K"], rate=frame["rate"])
        soft = auto_quantise(sent.recover(frame["soft"].astype(np.float32)), options, frame["K"])
        blocks.append(make.block(code, frame["K"], soft[0], half_iterations=20))
    for frame, result in zip(frames, harness.check(blocks), strict=True):
        assert result.message == np.packbits(frame["message"]).tobytes(), frame["name"]


@pytest.mark.parametrize(
    ("given", "name", "rates"),
    [
        (CDMA2000, "cdma2000", "1/2 1/3 1/4 1/5"),
        (SINGLE_PORT, "cdma2000", "1/5"),
        (CCSDS, "ccsds", "1/2 1/3 1/4 1/6"),
        (HALF_RATE, "ccsds", "1/2"),
    ],
    ids=str,
)
def test_every_size_and_rate_equals_the_model(harness_with, given, name, rates):
    harness = harness_with(**given)
    make, code = Stimulus(harness.options), harness.options.find_code(name)
    blocks = [
        sent_at(make, code, k, rate, make.undecodable(code, k, half_iterations=4))
        for k in code.sizes
        for rate in rates.split()
    ]
    harness.check(blocks, back_pressure=0.2)


@pytest.mark.parametrize("given", [CCSDS, HALF_RATE], ids=str)
def test_ccsds_stops_on_the_frames_crc(harness_with, given):
    harness = harness_with(**given)
    make, code = Stimulus(harness.options), harness.options.find_code("ccsds")
    blocks, frames = [], []
    for k in code.sizes:
        data = make.rng.bytes(k // 8 - 2)
        frames.append(data + binascii.crc_hqx(data, 0xFFFF).to_bytes(2))
        wrong = data + binascii.crc_hqx(data, 0).to_bytes(2)
        for frame in (frames[-1], wrong):
            soft = make.soft_values(code, np.unpackbits(np.frombuffer(frame, np.uint8)), 2)
            blocks.append(make.block(code, k, soft, half_iterations=10, check=Check.CRC16))
    results = harness.check(blocks)
    assert [result.message for result in results[::2]] == frames
    assert all(r.status.check_met and r.status.half_iterations < 10 for r in results[::2])
    assert not any(result.status.check_met for result in results[1::2])


@pytest.mark.parametrize(("given", "most"), [(CDMA2000, 13.5), (SINGLE_PORT, 25.5)], ids=str)
def test_clocks_a_bit_of_the_largest_cdma2000_block(harness_with, given, most):
    harness = harness_with(**given)
    code = harness.options.find_code("cdma2000")
    assert pace(harness, code, 20730, 12, blocks=5) / 20730 <= most


def test_bits_a_clock_of_the_largest_ccsds_block(harness_with):
    harness = harness_with(**CCSDS)
    assert 8920 / pace(harness, harness.options.find_code(), 8920, 20, blocks=6) >= 0.15
