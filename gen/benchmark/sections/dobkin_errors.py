"""What 16 SISOs cost the preset `dobkin` in error rate, and what its designed table gains."""

import numpy as np

from turbogen.gen.benchmark.section import Run, Section
from turbogen.gen.benchmark.table import Column, Row, Table
from turbogen.gen.measure.errors import Link
from turbogen.gen.measure.store import Store
from turbogen.sim.link.transmission import plan_transmission
from turbogen.spec.options.options import Options
from turbogen.spec.options.resolve import resolve

_K, _HALF_ITERATIONS = 4096, 20
_FLOOR_BATCHES = 48

# By rate: about where FER is 1e-2, and an Eb/N0 beyond the waterfall.
_LEVELS_DB = {"1/3": (0.5, 1.0), "2/3": (2.0, 2.6), "3/4": (2.5, 3.2)}

_COLUMNS = (
    Column("rate", "rate"),
    Column("parallel_db", "16 SISOs (dB)", ".2f"),
    Column("single_db", "one SISO (dB)", ".2f"),
    Column("loss_db", "loss (dB)", ".2f"),
    Column("floor_db", "floor at (dB)", ".1f"),
    Column("blocks", "blocks", ","),
    Column("designed_failed", "failed, designed", ","),
    Column("random_failed", "failed, random", ","),
)


def compare(store: Store, rate: str) -> Row:
    def link(options: Options) -> Link:
        sent = plan_transmission(options.find_code(), _K, rate=rate)
        return Link(store, options, sent, _HALF_ITERATIONS)

    near_db, floor_db = _LEVELS_DB[rate]
    shuffled = tuple(np.random.default_rng(0).permutation(_K).tolist())
    parallel, single, random = (
        link(resolve("dobkin", **given)) for given in ({}, {"ps": 1}, {"interleaver": shuffled})
    )
    parallel_db, single_db = parallel.crossing(near_db), single.crossing(near_db)
    designed = parallel.errors(floor_db, _FLOOR_BATCHES)
    return {
        "rate": rate,
        "parallel_db": parallel_db,
        "single_db": single_db,
        "loss_db": parallel_db and single_db and parallel_db.minus(single_db),
        "floor_db": floor_db,
        "blocks": designed.blocks,
        "designed_failed": designed.failed,
        "random_failed": random.errors(floor_db, _FLOOR_BATCHES).failed,
    }


def _measure(run: Run) -> dict[str, Table]:
    return {"dobkin-errors": Table(_COLUMNS, list(run.rows(_LEVELS_DB, compare).values()))}


SECTION = Section(
    "Error rates of dobkin against one SISO, and against a random table.",
    ("dobkin-errors",),
    _measure,
    rows=tuple(_LEVELS_DB),
)
