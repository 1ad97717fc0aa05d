import math

import pytest

from turbogen.sim.link.channel import Channel
from turbogen.sim.link.transmission import join_transmissions, plan_transmission
from turbogen.sim.measure import error_rate
from turbogen.sim.measure.error_rate import count_errors
from turbogen.spec.options.resolve import resolve
from turbogen.spec.words import Check

CORE = resolve()
LTE, IBP = CORE.codes
EXHAUSTIVE = pytest.mark.exhaustive


@pytest.mark.parametrize("options", [CORE, None], ids=["model", "yardstick"])
@pytest.mark.parametrize(
    ("k", "ebn0_db", "blocks"),
    [
        (40, 1.5, 2000),
        (40, 2.5, 8000),
        (1024, 0.5, 512),
        pytest.param(6144, 0.5, 512, marks=EXHAUSTIVE),
        pytest.param(6144, 0.6, 2048, marks=EXHAUSTIVE),
    ],
)
def test_follows_the_outside_curves(reference_entries, options, k, ebn0_db, blocks):
    row = next(
        row
        for row in reference_entries("curves.csv")
        if (row["code"], int(row["K"]), row["arithmetic"]) == ("lte", k, "float")
        and float(row["ebn0_db"]) == ebn0_db
    )
    halves = 2 * int(row["iterations"])
    count = count_errors(
        options, plan_transmission(LTE, k), ebn0_db, blocks, half_iterations=halves
    )
    chance = 3 * math.sqrt(1 / int(row["frame_errors"]) + 1 / count.block_errors)
    # A core may lose 0.03 dB, over which the logarithm of each K's curve falls by this much.
    loss = {40: 0.06, 1024: 0.2, 6144: 0.6}[k] if options else 0
    assert -chance < math.log(count.fer / float(row["fer"])) < chance + loss


@pytest.mark.parametrize("blocks", [1024, pytest.param(4096, marks=EXHAUSTIVE)])
@pytest.mark.parametrize(("e", "ebn0_db"), [(None, 0.6), (6468, 5.4)])
def test_the_default_core_meets_its_error_rate(e, ebn0_db, blocks):
    assert count_errors(CORE, plan_transmission(LTE, 6144, e=e), ebn0_db, blocks).fer <= 1e-2


@pytest.mark.parametrize(
    ("sent", "ebn0_db"),
    [
        (plan_transmission(IBP, 256), 0.8),
        (plan_transmission(IBP, 256, rate="1/2"), 1.5),
        (plan_transmission(LTE, 256, e=7800), 0.8),
    ],
    ids=["ibp", "punctured", "repeated"],
)
def test_the_model_is_within_a_tenth_of_a_db_of_the_yardstick(sent, ebn0_db):
    better, worse = (count_errors(None, sent, ebn0_db + step, 1500).fer for step in (0.1, -0.1))
    assert 0 < better < count_errors(CORE, sent, ebn0_db, 1500).fer < worse < 0.4


@pytest.mark.parametrize(
    ("channel", "versions", "ebn0_db"),
    [(Channel("64qam"), [0], 9.2), (Channel("16qam", "rayleigh"), [0, 2, 0], 3.8)],
    ids=["qam", "faded harq"],
)
def test_the_model_follows_the_yardstick_on_other_links(channel, versions, ebn0_db):
    sent = join_transmissions([plan_transmission(LTE, 256, rate="3/4", rv=rv) for rv in versions])

    def fer(options, step):
        return count_errors(options, sent, ebn0_db + step, 600, channel=channel).fer

    assert 0 < fer(None, 0.2) < fer(CORE, 0) < fer(None, -0.3) < 0.7


def test_a_ramp_lowers_the_error_rate_and_a_limit_of_the_sum_leaves_it():
    def failed(**given):
        options = resolve(preset="ecp5-85k", **given)
        sent = plan_transmission(LTE, 6144)
        return count_errors(options, sent, 0.5, 340, check=Check.CRC24A).block_errors

    unlimited = failed(sum_max=46)
    assert 0.9 * unlimited < failed() < 1.1 * unlimited
    assert failed() < 0.9 * failed(ext_ramp=False)


def test_counts_noise_as_half_the_bits_and_silence_as_none():
    sent = plan_transmission(LTE, 512)
    lost = count_errors(CORE, sent, -60, 30, half_iterations=3)
    assert (lost.blocks, lost.fer, lost.mean_iterations) == (30, 1, 1.5)
    assert lost.ber == pytest.approx(0.5, abs=0.02)
    clean = count_errors(CORE, sent, 60, 30, check=Check.CRC24B)
    assert (clean.fer, clean.ber, clean.mean_iterations) == (0, 0, 0.5)


def test_the_seed_alone_fixes_the_result(monkeypatch):
    sent, done = plan_transmission(LTE, 40), []
    whole = count_errors(CORE, sent, 0, 50, seed=3)
    assert count_errors(CORE, sent, 0, 50, seed=4) != whole
    monkeypatch.setattr(error_rate, "batch_blocks", lambda options, k: 21)
    decode = error_rate.decode
    monkeypatch.setattr(
        error_rate, "decode", lambda *a, **named: done.append(len(a[3])) or decode(*a, **named)
    )
    assert count_errors(CORE, sent, 0, 50, seed=3) == whole
    assert done == [21, 21, 8]
