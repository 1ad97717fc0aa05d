"""Tables I and II of Wang et al. by the DBCF's cycle model, and the area of the parts for UMTS."""

from typing import Any

import numpy as np

from turbogen.gen.benchmark.section import Run, section
from turbogen.gen.benchmark.sections.fpga import LARGEST, parts_table, tools_note
from turbogen.gen.benchmark.table import Cell, Row, Table
from turbogen.gen.measure.core import MeasuredCore
from turbogen.gen.synthesis.targets import Area
from turbogen.sim.measure.congestion import IDLE, congestion, passes, result_steps, worst
from turbogen.sim.measure.crossbar import crossbar_extra_clocks
from turbogen.spec.dbcf import Dbcf
from turbogen.spec.options.resolve import resolve

_K = 5114

# Lanes, banks, S, the FIFO's and the buffer's depth: the extra clocks that the paper reports.
# Where S is 1, the paper counts its one queue as the buffer; here that is the lanes' FIFO.
PAPER = {
    (16, 16, 1, 128, 0): 175,
    (16, 16, 3, 4, 12): 12,
    (16, 32, 3, 3, 4): 3,
    (32, 32, 1, 128, 0): 108,
    (32, 32, 3, 8, 12): 10,
    (32, 64, 3, 4, 7): 4,
}
_DEEPEST_FIFO = 64


def with_the_papers_banks(sizes: Dbcf) -> tuple[int, int]:
    """The extra clocks of the paper's crossbar and of our network, if each bank holds a run of
    addresses, and step i writes to pi[i]."""
    options = resolve(code="umts", ps=sizes.lanes // 4, pt=2, schedule="xmap")
    cut, order = options.cut(_K), options.codes[0].permutation(_K)
    banks = np.pad(order // -(-_K // sizes.banks), (0, cut.padding), constant_values=IDLE)
    by_siso = banks.reshape(cut.segments, -1)[:, result_steps(options, cut)]
    run = by_siso.swapaxes(0, 1).reshape(-1, sizes.lanes).astype(np.int16)
    return crossbar_extra_clocks(sizes, run), congestion(sizes, [run])[0].extra_clocks


def _row(sizes: Dbcf, paper: int | None) -> Row:
    fifo = min(sizes.fifo, _DEEPEST_FIFO)
    options = resolve(
        code="umts",
        ps=sizes.lanes // 4,
        pt=2,
        schedule="xmap",
        dbcf_banks=sizes.banks_per_lane,
        dbcf_select=sizes.select,
        dbcf_fifo=fifo,
        dbcf_buffer=sizes.buffer,
    )
    found = list(passes(options, options.codes[0], options.codes[0].sizes))
    own, most = [each.found for each in found if each.k == _K], worst(found)
    crossbar, butterflies = with_the_papers_banks(sizes) if paper else (None, None)
    return {
        "lanes": Cell("lanes", sizes.lanes, "d"),
        "banks": Cell("banks", sizes.banks, "d"),
        "select": Cell("S", sizes.select, "d"),
        "fifo": Cell("FIFO", fifo, "d"),
        "buffer": Cell("buffer", sizes.buffer, "d"),
        "clocks": Cell("C0", own[0].clocks, "d"),
        "paper": Cell("ΔC, paper", paper, "d"),
        "crossbar": Cell("ΔC, its crossbar", crossbar, "d"),
        "paper_banks": Cell("ΔC, its banks", butterflies, "d"),
        "ours": Cell("ΔC, our banks", ", ".join(str(each.extra_clocks) for each in own)),
        "worst_k": Cell("worst K", most.k, "d"),
        "worst": Cell("its ΔC", most.found.extra_clocks, "d"),
        "stalling": Cell("sizes that stall", len({p.k for p in found if p.found.stalls}), ","),
    }


def _tables(_: Run) -> Table:
    rows = [_row(Dbcf(n, m // n, *rest), paper) for (n, m, *rest), paper in PAPER.items()]
    rows += [_row(sizes, None) for sizes in [resolve("wang").dbcf] if sizes]
    return Table(rows)


def _area(run: Run) -> Table:
    result = MeasuredCore(run.store, resolve("wang")).synthesis(LARGEST).result
    others = [area for name, area in result.parts.items() if name.startswith("SISOs")]
    parts = {"SISOs": Area(*map(sum, zip(*others, strict=True)))}
    parts |= {name: area for name, area in result.parts.items() if not name.startswith("SISOs")}
    return parts_table(parts, tools_note([LARGEST]))


def _cost_of_hspa(run: Run) -> Table:
    """Their chip gives LTE 16 XMAPs and HSPA+ 8, so each addition is set against LTE on 16."""

    def area(**given: Any) -> Area:
        return MeasuredCore(run.store, resolve("wang", **given)).synthesis(LARGEST).result.area

    def row(xmaps: int) -> Row:
        both, lte = area(ps=xmaps), alone[xmaps]
        return {
            "xmaps": Cell("XMAPs at work on HSPA+", xmaps, "d"),
            "luts": Cell("LUTs added", both.luts - lte.luts, ",.0f"),
            "share": Cell("over LTE's", (both.luts - lte.luts) / whole.luts, ".0%"),
            "rams": Cell("RAM blocks added", both.rams - lte.rams, ","),
            "ram_share": Cell("over LTE's", (both.rams - lte.rams) / whole.rams, ".0%"),
        }

    alone = {xmaps: area(ps=xmaps, code="lte") for xmaps in (8, 16)}
    whole = alone[16]
    note = f"LTE alone, on 16 XMAPs, takes {whole.luts:,.0f} LUTs and {whole.rams} RAM blocks."
    return Table([row(xmaps) for xmaps in alone], note)


@section(
    "Wang's Tables I and II, the worst K, and the area of the preset wang.",
    "dbcf",
    "wang-area",
    "wang-hspa",
    rows=("tables", "area", "hspa"),
)
def dbcf_tables(run: Run) -> list[Table]:
    return [
        run.table("tables", _tables),
        run.table("area", _area),
        run.table("hspa", _cost_of_hspa),
    ]
