"""Error rates from Python, in the terms of ``turbogen ber``."""

from collections.abc import Sequence
from contextlib import closing
from numbers import Integral, Real
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from turbogen.gen.link.engines import options_of
from turbogen.gen.link.links import Each
from turbogen.gen.sweep.plan import Point, plan_limits, plan_sweep
from turbogen.gen.sweep.run import run_sweep
from turbogen.gen.sweep.workers import local_workers
from turbogen.spec.cores.manifest import Core
from turbogen.spec.errors import RequestError
from turbogen.spec.options.options import Options


def ber(
    core: Core | Options,
    k: Each,
    ebn0: ArrayLike,
    *,
    code: str | None = None,
    rate: str | float | Sequence[str | float] | None = None,
    e: Each | None = None,
    rv: Each | None = None,
    modulation: str | Sequence[str] = "bpsk",
    channel: str | Sequence[str] = "awgn",
    iterations: float | None = None,
    stop: str = "none",
    yardstick: bool = False,
    blocks: int | None = None,
    bits: float | None = None,
    errors: int | None = None,
    until_ber: float | None = None,
    seed: int = 0,
    jobs: int = 1,
) -> list[Point]:
    """The error rates of the core's model: the points that ``turbogen ber`` gives, in its order.

    `k`, `ebn0`, `rate`, `modulation` and `channel` may be lists, and every combination is
    measured. Lists in `e` and `rv` are the transmissions of HARQ. Nothing is printed or kept.
    More than one of `jobs` starts processes, so a script then needs its ``__main__`` guard.
    """
    options = options_of(core)
    counts = {"blocks": blocks, "errors": errors, "jobs": jobs, "seed": seed}
    for name, count in counts.items():
        least = int(name != "seed")
        if count is not None and not (isinstance(count, Integral) and count >= least):
            raise RequestError(f"{name} {count!r} must be a whole number, {least} or more")
    name = str(core.folder) if isinstance(core, Core) else options.name
    sweep = plan_sweep(
        {name: options},
        _values("k", k, Integral),
        list(map(float, _values("ebn0", ebn0, Real))),
        plan_limits(blocks and int(blocks), bits, errors, until_ber),
        code=code,
        rates=[] if rate is None else list(map(str, _values("rate", rate))),
        e=e,
        rv=rv,
        modulations=_values("modulation", modulation),
        channels=_values("channel", channel),
        iterations=iterations,
        stop=stop,
        yardstick=yardstick,
        seed=int(seed),
    )
    tallies = sweep.tallies(None)
    with closing(local_workers(jobs)) as workers:
        run_sweep(tallies, sweep.limits, workers, quiet=True)
    return [point for row in sweep.points(tallies) for point in row]


def _values(name: str, given: Any, kind: type = object) -> list[Any]:
    """One value or several, without repeats."""
    values = np.array(given, object).ravel().tolist()
    if not values or not all(isinstance(value, kind) for value in values):
        noun = "whole number" if kind is Integral else "number" if kind is Real else "value"
        raise RequestError(f"{name} {given!r} must be a {noun}, or a list of one or more")
    return [
        value.item() if isinstance(value, np.generic) else value for value in dict.fromkeys(values)
    ]
