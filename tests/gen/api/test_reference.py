"""The Python API's CRCs and floating-point reference."""

import numpy as np
import pytest

import turbogen
from turbogen.sim.link.source import Source

CORE = turbogen.resolve()
MESSAGES = np.random.default_rng(0).integers(0, 2, (2, 3, 40), np.uint8)


@pytest.mark.parametrize(
    ("crc", "parity"),
    [("24a", "cde703"), ("CRC24B", "23ef52"), ("16", "29b1"), (turbogen.Check.CRC16, "29b1")],
)
def test_a_crc_has_its_catalogued_check_value(crc, parity):
    block = turbogen.attach_crc(np.unpackbits(np.frombuffer(b"123456789", np.uint8)), crc)
    assert np.packbits(block).tobytes() == b"123456789" + bytes.fromhex(parity)
    assert turbogen.check_crc(block, crc)


@pytest.mark.parametrize("crc", ["24a", "24b", "16"])
def test_a_check_finds_the_block_that_is_wrong(crc):
    blocks = turbogen.attach_crc(MESSAGES, crc)
    blocks[1, 2, 7] ^= 1
    assert turbogen.check_crc(blocks, crc).tolist() == [[True] * 3, [True, True, False]]


@pytest.mark.parametrize(
    ("bits", "crc"),
    [(MESSAGES, "32"), (MESSAGES, "stable"), ([1] * 16, "16"), (2 * MESSAGES, "16")],
)
def test_a_check_refuses(bits, crc):
    with pytest.raises(turbogen.RequestError):
        turbogen.check_crc(bits, crc)


def test_the_reference_is_the_yardstick_of_ber():
    source, link = Source(0, 40), {"rate": "3/4", "rv": [0, 2]}
    messages = source.messages(300)
    soft = source.receive(turbogen.encode(CORE, messages, 40, **link), 1)
    wrong = turbogen.decode_reference(CORE, soft, 40, iterations=3, **link) != messages
    _, point = turbogen.ber(CORE, 40, 1, blocks=300, iterations=3, yardstick=True, **link)
    assert wrong.sum() == point.bit_errors > 0


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(("unit", "certain"), [(1e-300, 1), (1, 1e30), (1e300, np.inf)])
def test_the_reference_takes_any_unit_and_certain_values(unit, certain):
    signs = 2.0 * turbogen.encode(CORE, MESSAGES, 40) - 1
    soft = unit * (signs + np.random.default_rng(1).normal(0, 0.7, signs.shape))
    soft[..., ::7] = certain * signs[..., ::7]
    assert np.array_equal(turbogen.decode_reference(CORE, soft, 40), MESSAGES)


def test_the_reference_knows_the_fillers():
    messages, link = MESSAGES * (np.arange(40) >= 24), {"e": 36, "fillers": 24}
    soft = 2.0 * turbogen.encode(CORE, messages, 40, **link) - 1
    assert np.array_equal(turbogen.decode_reference(CORE, soft, 40, **link), messages)


def test_the_reference_decodes_conv_and_no_blocks():
    core, link = turbogen.resolve(code="lte,conv"), {"code": "conv", "rate": "1/2"}
    soft = 2.0 * turbogen.encode(core, MESSAGES, 40, **link) - 1
    assert np.array_equal(turbogen.decode_reference(core, soft, 40, **link), MESSAGES)
    assert turbogen.decode_reference(core, soft[:0], 40, **link).shape == (0, 3, 40)


def test_the_reference_refuses_unsigned_values():
    with pytest.raises(turbogen.RequestError, match="signed"):
        turbogen.decode_reference(CORE, 2 * turbogen.encode(CORE, MESSAGES, 40) - 1, 40)
