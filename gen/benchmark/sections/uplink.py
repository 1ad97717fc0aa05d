"""The preset lte-uplink: what rate matching and HARQ cost in clocks, and the whole core routed."""

from turbogen.gen.benchmark.section import Run, section
from turbogen.gen.benchmark.sections.fpga import LARGEST, area_cells, tools_note
from turbogen.gen.benchmark.table import Cell, Row, Table
from turbogen.gen.measure.core import MeasuredCore
from turbogen.sim.link.segmentation import segment
from turbogen.spec.cores.rate_matching import bare_decoder
from turbogen.spec.options.resolve import resolve
from turbogen.spec.words import Check

_PRESET = "lte-uplink"
_K, _HALF_ITERATIONS = 6144, 11
_HARQ = {"combine": 1, "keep": 1}
_TRANSMISSIONS = {
    "rate 0.93": {"e": 6608},
    "rate 0.93, HARQ": {"e": 6608, **_HARQ},
    "one lap": {"e": 3 * _K + 12},
    "one lap, HARQ": {"e": 3 * _K + 12, **_HARQ},
    "three laps of the least Ncb, HARQ": {"e": 3 * _K + 12, "ncb": 6176, **_HARQ},
    "two laps, HARQ": {"e": 6 * _K + 24, **_HARQ},
}
# A layer's largest transport block on 100 resource blocks: 12 symbols of 64-QAM, at rate 0.87.
_TBS, _G, _QM = 75_376, 86_400, 6


def _speed(run: Run) -> Table:
    options = resolve(_PRESET)
    core, code = MeasuredCore(run.store, options), options.find_code()
    alone = MeasuredCore(run.store, bare_decoder(options)).clocks(code, _K, _HALF_ITERATIONS)

    def row(name: str, sent: dict[str, int]) -> Row:
        clocks = core.clocks(code, _K, _HALF_ITERATIONS, Check.NONE, **sent)
        return {
            "sent": Cell("transmission", name),
            "e": Cell("E", sent["e"], ","),
            "clocks": Cell("clocks a block", clocks, ",.1f"),
            "share": Cell("share of the bare decoder's speed", alone / clocks, ".1%"),
        }

    return Table([row(*each) for each in _TRANSMISSIONS.items()])


def _routed(run: Run) -> Table:
    core, cut = MeasuredCore(run.store, resolve(_PRESET)), segment(_TBS)
    code, blocks = core.options.find_code(), zip(cut.sizes, cut.shares(_G, _QM), strict=True)
    clocks = sum(
        core.clocks(code, k, _HALF_ITERATIONS, Check.CRC24B, e=e, **_HARQ) for k, e in blocks
    )
    result = core.synthesis(LARGEST, route=True, seed=run.seed).result
    luts = {name: area.luts for name, area in result.parts.items()}
    row = {
        **area_cells(result.area),
        "use": Cell("of the device's LUTs", result.use and result.use["luts"], ".0%"),
        "front": Cell("front end's share", luts["rate_matching"] / sum(luts.values()), ".1%"),
        "fmax_mhz": Cell("MHz", result.fmax_mhz, ".1f"),
        "clocks": Cell("clocks a transport block", clocks, ",.0f"),
        "mbps": Cell("Mb/s", result.fmax_mhz and result.fmax_mhz * _TBS / clocks, ".1f"),
    }
    path = result.critical_path
    note = f"The critical path starts at `{path.nets[0]}`.\n" if path else ""
    return Table([row], note + tools_note([LARGEST], run.seed))


@section(
    "The preset lte-uplink: its speed by transmission, and routed.",
    "uplink-speed",
    "uplink-routed",
    rows=("speed", "routed"),
    routes=True,
)
def uplink(run: Run) -> list[Table]:
    return [run.table("speed", _speed), run.table("routed", _routed)]
