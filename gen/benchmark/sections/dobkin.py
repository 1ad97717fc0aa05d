"""The preset dobkin against the number of SISOs: latency (Dobkin et al., eq. 17), area, errors."""

import numpy as np

from turbogen.gen.benchmark.section import Run, section
from turbogen.gen.benchmark.sections.fpga import AREA_COLUMNS, LARGEST, tools_note
from turbogen.gen.benchmark.table import Column, Row, Table
from turbogen.gen.measure.core import MeasuredCore
from turbogen.gen.measure.errors import MeasuredLink
from turbogen.gen.measure.store import Store
from turbogen.sim.link.transmission import plan_transmission
from turbogen.spec.options.options import Options
from turbogen.spec.options.resolve import resolve

_SISOS = tuple(str(1 << n) for n in range(6))
_HALF_ITERATIONS = 20
# The paper's c: its SISO's delay, in windows.
_DELAY_WINDOWS = 5

_COLUMNS = (
    Column("ps", "M", "d"),
    Column("latency", "latency (clocks)", ","),
    Column("paper", "eq. (17)", ","),
    *AREA_COLUMNS,
    Column("share", "exchange's share of LUTs", ".1%"),
)


def papers_latency(options: Options, half_iterations: int) -> int:
    cut = options.cut(options.max_k)
    return half_iterations * (cut.segment + _DELAY_WINDOWS * cut.window)


def _row(store: Store, sisos: str) -> Row:
    core = MeasuredCore(store, options := resolve("dobkin", ps=int(sisos)))
    latency = core.latency(options.find_code(), options.max_k, _HALF_ITERATIONS)
    result = core.synthesis(LARGEST).result
    luts = {name: area.luts for name, area in result.parts.items()}
    return {
        "ps": options.ps,
        "latency": latency,
        "paper": papers_latency(options, _HALF_ITERATIONS),
        **result.area._asdict(),
        "share": sum(n for name, n in luts.items() if "exchange" in name) / sum(luts.values()),
    }


@section("The preset dobkin's latency and area, by SISOs.", "dobkin", rows=_SISOS)
def latency_and_area(run: Run) -> dict[str, Table]:
    rows = list(run.rows(_SISOS, _row).values())
    return {"dobkin": Table(_COLUMNS, rows, tools_note([LARGEST]))}


_K = 4096
_FLOOR_BATCHES = 48

# By rate: about where FER is 1e-2, and an Eb/N0 beyond the waterfall.
_LEVELS_DB = {"1/3": (0.5, 1.0), "2/3": (2.0, 2.6), "3/4": (2.5, 3.2)}

_ERROR_COLUMNS = (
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
    def link(options: Options) -> MeasuredLink:
        sent = plan_transmission(options.find_code(), _K, rate=rate)
        return MeasuredLink(store, options, sent, _HALF_ITERATIONS)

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


@section(
    "Error rates of dobkin against one SISO, and against a random table.",
    "dobkin-errors",
    rows=_LEVELS_DB,
)
def error_rates(run: Run) -> dict[str, Table]:
    return {"dobkin-errors": Table(_ERROR_COLUMNS, list(run.rows(_LEVELS_DB, compare).values()))}
