"""The front end's model, against values worked out by hand and the software's rate matching."""

import numpy as np
import pytest

from turbogen.sim.link.transmission import plan_transmission
from turbogen.sim.model.rate_matching import recover, slot_bytes
from turbogen.spec.codes.lte import LTE, buffer_sizes
from turbogen.spec.cores.rate_matching import RateMatchingControl, soft_buffer_bytes
from turbogen.spec.options.resolve import resolve

CORE = resolve("lte-uplink")
FIRST = plan_transmission(LTE, 40, e=1).order[0]  # the place of version 0's first value


def first_value(laps, shift=0):
    sent = np.zeros((len(laps), 132), np.int8)
    sent[:, 0] = laps
    control = RateMatchingControl(k=40, e=sent.size, shift=shift)
    return recover(CORE, control, sent.reshape(1, -1)).codeword[0, FIRST]


def test_every_sum_saturates_in_the_order_of_arrival():
    laps = ([100, 100, -100], [-100, 100, 100], [-128], [5, -128])
    assert [first_value(each) for each in laps] == [27, 100, -127, -123]


def test_halves_are_rounded_away_from_zero():
    assert [first_value([value], 2) for value in (-6, -5, -2, -1, 1, 2, 5, 6, 127)] == [
        *(-2, -1, -1, 0, 0, 1, 1, 2, 32)
    ]


def test_small_values_combine_as_in_software():
    rng, kept, total = np.random.default_rng(0), None, 0
    for rv, e in ((0, 700), (2, 2500), (3, 1)):
        sent = rng.integers(-9, 10, (2, e), np.int8)
        control = RateMatchingControl(k=512, e=e, rv=rv, ncb=1300, fillers=9)
        codeword, kept = recover(CORE, control, sent, kept)
        total += plan_transmission(LTE, 512, e=e, rv=rv, ncb=1300, fillers=9).recover(sent)
    total[:, 0:27:3] = total[:, 1:27:3] = -127
    assert np.array_equal(codeword, total)


@pytest.mark.parametrize("width", [1, 8, 32])
def test_a_soft_buffer_holds_every_slot_in_use(width):
    options = resolve("lte-uplink", llr_bytes=width)
    for k in (40, 1056, 6144):
        places, sizes = slot_bytes(options, k), buffer_sizes(k)
        assert len(set(places)) == sizes[-1]
        for ncb in (*sizes[::97], sizes[1], sizes[-1]):
            length = soft_buffer_bytes(options, k, ncb)
            assert places[:ncb].max() < length <= ncb + sizes[0] // 16 + 64 * (width - 1)
