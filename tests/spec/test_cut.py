from itertools import product

import numpy as np
import pytest

from turbogen.spec.codes.catalogue import make_code
from turbogen.spec.cut import cut_block
from turbogen.spec.options.resolve import resolve


@pytest.mark.parametrize(
    ("k", "segments"), [(40, 1), (144, 2), (320, 4), (504, 2), (1024, 8), (1152, 16), (6144, 16)]
)
def test_sisos_of_the_default_core(k, segments):
    assert resolve().cut(k).segments == segments


def test_unequal_pieces_and_a_short_window():
    cut = cut_block(136, ps=2, lanes=2, bip=3, window=16, min_piece=20)
    assert (cut.segments, cut.pieces, cut.piece_starts) == (2, (24, 22, 22), (0, 24, 46))
    assert cut.windows(1) == (slice(24, 40), slice(40, 46))
    assert cut.acquisition == 16
    assert cut_block(136, ps=2, lanes=2, bip=3, window=32, min_piece=20).acquisition == 22


@pytest.mark.parametrize(("pt", "bip"), [(1, 1), (1, 3), (2, 4), (4, 1)])
def test_windows_tile_every_block_in_whole_clocks(pt, bip):
    for ps, k in product((1, 8, 64), make_code("lte").sizes):
        cut = cut_block(k, ps=ps, lanes=pt, bip=bip, window=32, min_piece=44)
        windows = [window for piece in range(bip) for window in cut.windows(piece)]
        assert [w.start for w in windows] == [0, *(w.stop for w in windows[:-1])]
        assert windows[-1].stop * cut.segments == k
        assert all(0 < w.stop - w.start <= 32 and w.stop % pt == 0 for w in windows)
        assert cut.segments <= ps
        assert cut.segments == 1 or min(cut.pieces) >= 44


@pytest.mark.parametrize("given", [{}, {"ps": 64, "pt": 2}, {"preset": "wong-1"}])
def test_the_lanes_of_a_clock_never_share_a_bank(given):
    options = resolve(**given)
    for code in options.codes:
        for k in code.sizes:
            cut, address = options.cut(k), code.permutation(k)
            banks = address // cut.segment * options.pt + address % options.pt
            by_clock = banks.reshape(cut.segments, -1, options.pt).swapaxes(0, 1)
            lanes = cut.segments * options.pt
            assert (np.sort(by_clock.reshape(-1, lanes)) == np.arange(lanes)).all(), (code.name, k)


@pytest.mark.parametrize("given", [{"preset": "wang"}, {"code": "umts", "pt": 1, "bip": 3}])
def test_padding_evens_out_every_umts_size_and_no_lte_one(given):
    options = resolve(**given)
    for code in options.codes:
        for k in code.sizes:
            cut = options.cut(k, code)
            assert cut.segments * cut.segment == cut.padding + k
            assert all(piece % options.lanes == 0 for piece in cut.pieces)
            assert 0 <= cut.padding < (cut.segments * options.lanes if code.name == "umts" else 1)


def test_wang_has_all_its_sisos_at_work_on_the_largest_umts_block():
    options = resolve("wang")
    assert options.cut(5114, options.find_code("umts")).segments == 16
