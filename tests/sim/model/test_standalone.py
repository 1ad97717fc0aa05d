"""The model of the SISO alone, against MAP decoding in floating point."""

import numpy as np
import pytest

from turbogen.sim.model.standalone import extrinsic
from turbogen.spec.kernel import units_per_nat
from turbogen.spec.options.resolve import resolve

# Source, target, input and parity, straight from the encoder's equations.
SOURCE, TARGET, *SENT = np.array(
    [
        (4 * s1 + 2 * s2 + s3, 4 * a + 2 * s1 + s2, a ^ s2 ^ s3, a ^ s1 ^ s3)
        for a, s1, s2, s3 in np.ndindex(2, 2, 2, 2)
    ]
).T


def exact_extrinsic(values, terminated, merge):
    """Unwindowed, with ends that are certain."""

    def by(groups, paths):
        return np.stack([merge.reduce(paths[:, groups == g], axis=1) for g in np.unique(groups)], 1)

    gammas = values.swapaxes(0, 1) @ np.array(SENT, float)
    known = np.tile([0] + [-np.inf] * 7, (len(values), 1))
    alphas, beta, posteriors = [known], known if terminated else np.zeros_like(known), []
    for gamma in gammas[:-1]:
        alphas.append(by(TARGET, alphas[-1][:, SOURCE] + gamma))
    for alpha, gamma in zip(alphas[::-1], gammas[::-1], strict=True):
        onward = gamma + beta[:, TARGET]
        posteriors.append([np.diff(by(bit, alpha[:, SOURCE] + onward))[:, 0] for bit in SENT])
        beta = by(SOURCE, onward)
    return np.array(posteriors[::-1]).transpose(2, 0, 1) - values


def received(steps, unit, variance=1.0):
    """True LLRs of the zero codeword, which is as good as any for a linear code."""
    noisy = np.random.default_rng(0).normal(-1, variance**0.5, (40, steps, 2))
    return np.rint(2 * unit * noisy / variance).clip(-8 * unit + 1, 8 * unit - 1).astype(np.int8)


@pytest.mark.parametrize("terminated", [False, True])
def test_one_window_of_max_log_is_exact_and_unscaled(terminated):
    soft = received(50, 2)
    found = extrinsic(resolve(top="siso", window=64, llr_bits=8), soft, terminated=terminated)
    assert np.array_equal(found, exact_extrinsic(soft, terminated, np.maximum).clip(-63, 63))


@pytest.mark.parametrize("terminated", [False, True])
@pytest.mark.parametrize("llr_bits", [5, 6, 7, 8])
def test_max_star_is_within_rounding_of_exact_log_map(llr_bits, terminated):
    unit = units_per_nat(llr_bits)
    soft = received(60, unit)
    exact = (unit * exact_extrinsic(soft / unit, terminated, np.logaddexp)).clip(-127, 127)

    def rms_error(kernel):
        options = resolve(top="siso", kernel=kernel, window=64, llr_bits=llr_bits, ext_bits=8)
        return np.sqrt(np.mean((extrinsic(options, soft, terminated=terminated) - exact) ** 2))

    assert rms_error("log-map") < 0.8
    assert rms_error("log-map") < 0.6 * rms_error("max-log")


@pytest.mark.parametrize("bip", [1, 2, 3, 4])
def test_longer_windows_come_nearer_to_exact_log_map(bip):
    soft = received(301, 4)
    exact = (4 * exact_extrinsic(soft / 4, True, np.logaddexp)).clip(-63, 63)
    cores = (resolve("lee", top="siso", bip=bip, window=window) for window in (8, 16, 32))
    errors = [np.std(extrinsic(core, soft, terminated=True) - exact) for core in cores]
    assert errors == sorted(errors, reverse=True) and errors[-1] < 0.8


def test_inputs_and_outputs_saturate():
    options = resolve(top="siso", llr_bits=5, ext_bits=5)
    soft = np.random.default_rng(0).integers(-128, 128, (8, 40, 2), np.int8)
    found = extrinsic(options, soft, terminated=False)
    assert np.array_equal(found, extrinsic(options, soft.clip(-15, 15), terminated=False))
    assert (found.min(), found.max()) == (-15, 15)
