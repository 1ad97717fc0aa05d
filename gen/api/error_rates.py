"""Error rates from Python, in the terms of ``turbogen ber``."""

from collections.abc import Sequence
from contextlib import closing
from itertools import product
from numbers import Integral, Real
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from turbogen.gen.link.links import Each
from turbogen.gen.link.receiver import options_of
from turbogen.gen.link.signals import Signal
from turbogen.gen.sweep.curves import core_curves, yardstick_curves
from turbogen.gen.sweep.plan import plan_limits, plan_sweep
from turbogen.gen.sweep.points import Point
from turbogen.gen.sweep.run import run_sweep
from turbogen.gen.sweep.workers import Processes, ThisProcess, Workers
from turbogen.sim.link.channel import Channel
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
    rates = [None] if rate is None else list(map(str, _values("rate", rate)))
    links = product(_values("modulation", modulation), _values("channel", channel), rates)
    signals = [Signal(each, e, rv, Channel(*names)) for *names, each in links]
    name = str(core.folder) if isinstance(core, Core) else options.name
    curves = core_curves(name, options, code, _values("k", k, Integral), signals)
    if yardstick:
        curves += yardstick_curves(curves)
    levels = list(map(float, _values("ebn0", ebn0, Real)))
    limits = plan_limits(blocks and int(blocks), bits, errors, until_ber)
    sweep = plan_sweep(curves, levels, limits, seed=int(seed), iterations=iterations, stop=stop)
    tallies = sweep.tallies(None)
    workers: Workers = Processes(jobs) if jobs > 1 else ThisProcess()
    with closing(workers):
        run_sweep(tallies, limits, workers, quiet=True)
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
