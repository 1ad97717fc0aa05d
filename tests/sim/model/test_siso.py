import shutil

import numpy as np
import pytest

from turbogen.sim.model import compiled
from turbogen.sim.model.decoder import decode
from turbogen.sim.model.siso import Edges, WindowSiso
from turbogen.spec.codes.trellis import TRELLIS_3GPP, Trellis
from turbogen.spec.cut import Cut
from turbogen.spec.kernel import marginal_trees
from turbogen.spec.options.resolve import resolve
from turbogen.spec.widths import Widths

TRELLISES = {
    "3gpp": TRELLIS_3GPP,
    "two-parities": Trellis(0o13, (0o15, 0o17)),
    "16-states": Trellis(0o23, (0o33, 0o25, 0o37)),
    "short-parity": Trellis(0o7, (0o6,)),  # its two directions group the labels differently
}


@pytest.fixture(params=["compiled", "numpy"])
def engine(request, monkeypatch):
    monkeypatch.setenv(compiled.SWITCH, "1" if request.param == "numpy" else "")
    if request.param == "compiled" and not any(map(shutil.which, ("g++", "clang++", "c++"))):
        pytest.skip("there is no C++ compiler")
    return request.param


def plain_marginals(widths, values):
    """One window, from equal metrics at both ends, in integers that are never normalised."""
    trellis, table = widths.trellis, np.array([*widths.corrections, 0])
    source, target, label = np.array(trellis.branches()).T
    gammas = (label[:, None] >> np.arange(trellis.outputs) & 1) @ values.astype(np.int64)

    def merge(a, b):
        return np.maximum(a, b) + table[np.minimum(abs(a - b), len(table) - 1)]

    def recur(gammas, start, end):
        metrics = [np.zeros((trellis.states, values.shape[-1]), np.int64)]
        for gamma in gammas:
            sums = (metrics[-1][start] + gamma)[np.argsort(end)]
            metrics.append(merge(sums[::2], sums[1::2]))
        return np.array(metrics)

    alphas, betas = recur(gammas, source, target), recur(gammas[::-1], target, source)[::-1]
    paths = alphas[:-1, source] + gammas + betas[1:, target]

    def fold(tree):
        return paths[:, tree] if isinstance(tree, int) else merge(*map(fold, tree))

    trees = [marginal_trees(trellis, 1, bit) for bit in range(trellis.outputs)]
    return np.stack([fold(one) - fold(zero) for zero, one in trees], axis=1)


def assert_plain(engine, widths, steps):
    assert bool(compiled.load_library(widths)) == (engine == "compiled")
    siso = WindowSiso(widths, Cut(1, (steps,), steps), "nii")
    most = np.array([widths.systematic_max, *[widths.llr_max] * len(widths.trellis.parities)])
    # Metrics grow fastest in the first three blocks, whose values are all saturated.
    shares = np.random.default_rng(steps).uniform(-1, 1, (steps, len(most), 37))
    shares[..., 0], shares[..., 1], shares[..., 2] = 1, -1, np.sign(shares[..., 2])
    shares[..., 3] /= 8
    values = (shares * most[:, None]).astype(siso.dtype)
    by_bit = values.swapaxes(0, 1)[:, :, None]
    found = siso.marginals(by_bit[0], by_bit[1:], Edges(None), len(most))
    assert np.array_equal(found[:, :, 0], plain_marginals(widths, values))


@pytest.mark.parametrize(
    ("trellis", "llr_bits", "ext_bits", "kernel"),
    [
        ("3gpp", 6, 7, "max-log"),
        ("3gpp", 6, 7, "log-map"),
        ("3gpp", 7, 8, "max-log"),  # the least room in 16 bits
        ("3gpp", 8, 12, "log-map"),  # 32 bits
        ("two-parities", 6, 7, "max-log"),
        ("16-states", 6, 7, "max-log"),
        ("short-parity", 7, 8, "log-map"),
    ],
)
def test_a_window_equals_the_plain_recursions(engine, trellis, llr_bits, ext_bits, kernel):
    assert_plain(engine, Widths(TRELLISES[trellis], llr_bits, ext_bits, kernel), 301)


def test_no_metric_wraps_in_the_longest_window(engine):
    assert_plain(engine, Widths(TRELLIS_3GPP, 6, 7), 6144)


@pytest.mark.parametrize("kernel", ["max-log", "log-map"])
def test_extrinsic_values_are_damped_and_saturated(engine, kernel):
    siso = WindowSiso(Widths(TRELLIS_3GPP, 6, 7, kernel), Cut(1, (8,), 8), "nii")
    added = np.arange(-1500, 1500, dtype=siso.dtype)[:, None]
    damped = np.sign(added) * np.ceil(0.75 * abs(added) - 0.5) if kernel == "max-log" else added
    assert np.array_equal(siso.extrinsic(added + 5, np.full_like(added, 5)), damped.clip(-63, 63))


@pytest.mark.parametrize(("llr_bits", "ext_bits"), [(5, 6), (5, 9), (8, 12)])
def test_a_ramp_raises_the_scale_twice(engine, llr_bits, ext_bits):
    widths = Widths(TRELLIS_3GPP, llr_bits, ext_bits, ramps=True)
    siso, most = WindowSiso(widths, Cut(1, (8,), 8), "nii"), widths.ext_max
    added = np.arange(-20_000, 20_000, dtype=siso.dtype)[:, None]
    for half, eighths in enumerate([5] * 5 + [6] * 5 + [7] * 5):
        damped = np.sign(added) * np.ceil(eighths / 8 * abs(added) - 0.5)
        found = siso.extrinsic(added + 5, np.full_like(added, 5), half)
        assert np.array_equal(found, damped.clip(-most, most))


def decode_noise(**given):
    options = resolve(**given)
    code = options.find_code()
    soft = np.random.default_rng(1).integers(-20, 21, (19, code.length(512)), np.int8)
    return decode(options, code, 512, soft, half_iterations=5).bits


@pytest.mark.parametrize(
    "given", [{}, {"preset": "wong-1"}, {"preset": "lee"}, {"ps": 4, "boundary": "nii"}], ids=str
)
def test_both_engines_decode_alike(monkeypatch, given):
    first = decode_noise(**given)
    monkeypatch.setenv(compiled.SWITCH, "1")
    assert np.array_equal(first, decode_noise(**given))


@pytest.mark.parametrize("fault", ["no compiler", "broken compiler", "no cache"])
def test_numpy_serves_where_nothing_can_be_built(monkeypatch, tmp_path, fault):
    expected = decode_noise()
    program = tmp_path / ("g++" if fault == "broken compiler" else "file")
    program.write_text('#!/bin/sh\ntest "$3" = c++\n')  # it lists its macros, and no more
    program.chmod(0o755)
    monkeypatch.setenv("TURBOGEN_CACHE", str(program if fault == "no cache" else tmp_path))
    if fault != "no cache":
        monkeypatch.setenv("PATH", str(tmp_path))
    assert compiled.load_library(Widths.of(resolve())) is None
    assert np.array_equal(decode_noise(), expected)
