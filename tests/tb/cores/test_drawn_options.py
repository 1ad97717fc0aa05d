"""Options drawn at random: each set is refused by name, or gives a core that equals the model."""

import random
from itertools import islice

import pytest

from turbogen.spec.errors import RequestError
from turbogen.spec.options.groups import OPTIONS
from turbogen.spec.options.resolve import resolve
from turbogen.spec.options.values import flag
from turbogen.tb.adapters.catalogue import adapter_for

# Where an option's own range would make a core too large to build quickly.
SMALL_VALUES = {
    "ps": (1, 2, 4),
    "window": range(4, 41),
    "min_piece": range(16, 41),
    "dbcf_fifo": range(4),
    "dbcf_buffer": range(6),
    "delay": range(1, 5),
    "sum_max": range(3, 100),
    "polynomials": ("7,5", "13,15", "13,17", "15,13", "23,35"),
}
DRAWN = [name for name in OPTIONS if name not in ("top", "name", "code", "interleaver", "max_k")]


def draw(rng):
    codes = rng.sample(OPTIONS["code"].values, rng.choice((1, 1, 2, 3)))
    given = {"code": ",".join(codes), "max_k": rng.randrange(128, 400)}
    for name in rng.sample(DRAWN, rng.randrange(4, 11)):
        given[name] = rng.choice(SMALL_VALUES.get(name) or OPTIONS[name].values)
    if codes != ["conv"]:
        given.setdefault("min_piece", 20)
    if "custom" in codes:
        size = given.pop("max_k")
        given["interleaver"] = tuple(rng.sample(range(size), size))
    if "ccsds" in codes:
        given["max_k"] = 1784
    return given


def granted(rng):
    """The first draw that is not refused, on few SISOs."""
    while True:
        given = draw(rng)
        try:
            options = resolve(**given)
        except RequestError as error:
            assert any(flag(name, value) in str(error) for name, value in given.items()), given
            continue
        for name, value in given.items():
            assert flag(name, getattr(options, name)) == flag(name, value)
        if (options.ps or 1) <= max(SMALL_VALUES["ps"]):
            return given


@pytest.mark.parametrize(
    "seed", [*range(3), *(pytest.param(n, marks=pytest.mark.exhaustive) for n in range(3, 60))]
)
def test_drawn_options_are_refused_by_name_or_bit_exact(harness_with, seed):
    harness = harness_with(**granted(random.Random(seed)))
    plan = adapter_for(harness.options, [seed])
    hard = (plan.undecodable, plan.saturated)
    blocks = [make(c, k, half_iterations=5) for c, k in plan.telling_sizes()[:8] for make in hard]
    blocks += islice(plan.assorted(), 30)
    results = harness.check(blocks)
    assert harness.run(blocks, gaps=0.3, back_pressure=0.5, seed=seed, reset_after=500) == results
