"""A sweep's main loop, which hands batches to the workers and shows the progress."""

import sys
from collections.abc import Sequence
from concurrent.futures import FIRST_COMPLETED, Future, wait

from tqdm import tqdm

from turbogen.gen.sweep.tally import Batch, Limits, Tally, reached
from turbogen.gen.sweep.workers import Workers
from turbogen.sim.measure.error_rate import ErrorCount

_PATIENCE_SECONDS = 1
_BAR = "{desc} {bar} {n}/{total} points [{elapsed}]"


def run_sweep(
    curves: Sequence[Sequence[Tally]], limits: Limits, workers: Workers, *, quiet: bool = False
) -> None:
    running: dict[Future[ErrorCount], tuple[Tally, Batch]] = {}
    points = sum(map(len, curves))
    with tqdm(total=points, bar_format=_BAR, disable=quiet or None, leave=False) as bar:
        while unfinished := [t for curve in curves for t in reached(curve, limits) if not t.done]:
            bar.n = sum(_ended(curve, limits) for curve in curves)
            bar.set_description_str(_news(unfinished[0]))
            while len(running) < workers.capacity() and (chosen := _choose(unfinished)):
                tally, batch = chosen
                running[workers.submit(batch)] = chosen
                tally.running.add(batch.number)
            for future in wait(running, _PATIENCE_SECONDS, FIRST_COMPLETED).done:
                tally, batch = running.pop(future)
                tally.running.remove(batch.number)
                if (count := workers.collect(future)) and not tally.done:
                    tally.add(batch, count)
                    if tally.done and bar.disable and not quiet:  # a log has no use for a bar
                        print(_news(tally), file=sys.stderr, flush=True)


def _choose(unfinished: Sequence[Tally]) -> tuple[Tally, Batch] | None:
    """Every point gets one batch before any gets a second, which its error count may not need."""
    for tally in sorted(unfinished, key=lambda tally: len(tally.running)):
        if batch := tally.next_batch():
            return tally, batch
    return None


def _ended(curve: Sequence[Tally], limits: Limits) -> int:
    """Points that are done, or that lie beyond the curve's end."""
    wanted = reached(curve, limits)
    done = sum(tally.done for tally in wanted)
    return len(curve) if done == len(wanted) else done


def _news(tally: Tally) -> str:
    return f"{tally.name}: {tally.count.block_errors} of {tally.count.blocks} blocks failed"
