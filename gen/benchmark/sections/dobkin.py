"""The preset dobkin against the number of SISOs: latency (Dobkin et al., eq. 17), area, errors."""

import numpy as np

from turbogen.gen.benchmark.section import Run, section
from turbogen.gen.benchmark.sections.fpga import LARGEST, area_cells, tools_note
from turbogen.gen.benchmark.table import Cell, Row, Table
from turbogen.gen.measure.core import MeasuredCore
from turbogen.gen.measure.errors import Loss, MeasuredLink
from turbogen.sim.link.transmission import plan_transmission
from turbogen.spec.options.options import Options
from turbogen.spec.options.resolve import resolve

_SISOS = tuple(str(1 << n) for n in range(6))
_HALF_ITERATIONS = 20
# The paper's c: its SISO's delay, in windows.
_DELAY_WINDOWS = 5


def papers_latency(options: Options, half_iterations: int) -> int:
    cut = options.cut(options.max_k)
    return half_iterations * (cut.segment + _DELAY_WINDOWS * cut.window)


def _row(run: Run, sisos: str) -> Row:
    core = MeasuredCore(run.store, options := resolve("dobkin", ps=int(sisos)))
    latency = core.latency(options.find_code(), options.max_k, _HALF_ITERATIONS)
    result = core.synthesis(LARGEST).result
    luts = {name: area.luts for name, area in result.parts.items()}
    exchange = sum(n for name, n in luts.items() if "exchange" in name)
    return {
        "ps": Cell("M", options.ps, "d"),
        "latency": Cell("latency (clocks)", latency, ","),
        "paper": Cell("eq. (17)", papers_latency(options, _HALF_ITERATIONS), ","),
        **area_cells(result.area),
        "share": Cell("exchange's share of LUTs", exchange / sum(luts.values()), ".1%"),
    }


@section("The preset dobkin's latency and area, by SISOs.", "dobkin", rows=_SISOS)
def latency_and_area(run: Run) -> list[Table]:
    return [Table(run.rows(_SISOS, _row).values(), tools_note([LARGEST]))]


_K = 4096
_FLOOR_BATCHES = 48

# By rate: about where FER is 1e-2, and an Eb/N0 beyond the waterfall.
_LEVELS_DB = {"1/3": (0.5, 1.0), "2/3": (2.0, 2.6), "3/4": (2.5, 3.2)}


def compare(run: Run, rate: str) -> Row:
    def link(options: Options) -> MeasuredLink:
        sent = plan_transmission(options.find_code(), _K, rate=rate)
        return MeasuredLink(run.store, options, sent, _HALF_ITERATIONS)

    near_db, floor_db = _LEVELS_DB[rate]
    shuffled = tuple(np.random.default_rng(0).permutation(_K).tolist())
    parallel, single, random = (
        link(resolve("dobkin", **given)) for given in ({}, {"ps": 1}, {"interleaver": shuffled})
    )
    parallel_db, single_db = parallel.crossing(near_db), single.crossing(near_db)
    designed, undesigned = (each.errors(floor_db, _FLOOR_BATCHES) for each in (parallel, random))
    return {
        "rate": Cell("rate", rate),
        "parallel_db": Cell("16 SISOs (dB)", parallel_db, ".2f"),
        "single_db": Cell("one SISO (dB)", single_db, ".2f"),
        "loss_db": Cell("loss (dB)", Loss(parallel_db, single_db).loss, ".2f"),
        "floor_db": Cell("floor at (dB)", floor_db, ".1f"),
        "blocks": Cell("blocks", designed.blocks, ","),
        "designed_failed": Cell("failed, designed", designed.failed, ","),
        "random_failed": Cell("failed, random", undesigned.failed, ","),
    }


@section(
    "Error rates of dobkin against one SISO, and against a random table.",
    "dobkin-errors",
    rows=_LEVELS_DB,
)
def error_rates(run: Run) -> list[Table]:
    return [Table(run.rows(_LEVELS_DB, compare).values())]
