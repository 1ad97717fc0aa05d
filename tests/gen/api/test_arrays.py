"""The types and shapes of arrays that the Python API takes."""

from functools import partial

import numpy as np
import pytest

import turbogen

OPTIONS = turbogen.resolve(ps=4, pt=2, soft_output=True)
SISO = turbogen.resolve(top="siso")
TRANSPORT = {"tbs": 40, "g": 132}


def messages(*leading):
    return np.random.default_rng(0).integers(0, 2, (*leading, 40))


@pytest.mark.parametrize("dtype", ["u1", "u2", "u8"])
@pytest.mark.parametrize(
    ("function", "shape"),
    [
        (partial(turbogen.decode, OPTIONS, k=40), -1),
        (partial(turbogen.port_values, OPTIONS, k=40), -1),
        (partial(turbogen.decode_transport, OPTIONS, **TRANSPORT), -1),
        (partial(turbogen.transport_port_values, OPTIONS, **TRANSPORT), -1),
        (partial(turbogen.decode_capture, turbogen.resolve("ccsds"), k=1784, rate="1/2"), -1),
        (partial(turbogen.extrinsic, SISO), (1, -1, 2)),
    ],
)
def test_unsigned_soft_values_are_refused(function, shape, dtype):
    wrapped = 2 * turbogen.encode(OPTIONS, messages(1), 40).astype(dtype) - 1
    with pytest.raises(turbogen.RequestError, match="are signed"):
        function(wrapped.reshape(shape))


def test_booleans_are_hard_bits():
    sent = turbogen.encode(OPTIONS, messages(3), 40)
    assert np.array_equal(turbogen.decode(OPTIONS, sent == 1, 40).bits, messages(3))


@pytest.mark.parametrize("leading", [(3,), (2, 3), (2, 1, 2), (2, 0)])
def test_results_keep_the_leading_dimensions(leading):
    bits = messages(*leading)
    soft = 2.0 * turbogen.encode(OPTIONS, bits, 40) - 1
    found = turbogen.decode(OPTIONS, soft, 40)
    assert np.array_equal(found.bits, bits) and np.array_equal(found.soft >= 0, bits)
    assert found.half_iterations.shape == found.check_met.shape == leading
    assert np.array_equal(np.sign(turbogen.port_values(OPTIONS, soft, 40)), soft)

    soft = 2.0 * turbogen.encode_transport(OPTIONS, bits, **TRANSPORT) - 1
    found = turbogen.decode_transport(OPTIONS, soft, **TRANSPORT)
    assert np.array_equal(found.bits, bits) and found.crc_met.shape == leading
    assert found.check_met.shape == (*leading, 1)
    assert turbogen.transport_port_values(OPTIONS, soft, **TRANSPORT)[0].shape == (*leading, 204)


def test_extrinsic_values_keep_the_leading_dimensions():
    soft = np.random.default_rng(0).integers(-20, 20, (6, 40, 2))
    rows = turbogen.extrinsic(SISO, soft)
    nested = turbogen.extrinsic(SISO, soft.reshape(2, 3, 40, 2))
    assert np.array_equal(nested, rows.reshape(2, 3, 40, 2))
    assert np.array_equal(turbogen.extrinsic(SISO, soft[4]), rows[4])


def test_rows_of_unequal_length_are_refused():
    with pytest.raises(turbogen.RequestError, match="unequal length"):
        turbogen.decode(OPTIONS, [[1] * 131, [1] * 133], 40)
