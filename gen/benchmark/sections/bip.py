"""What block-interleaved pipelining gains, in one recursion and in a whole core."""

from collections.abc import Mapping
from typing import Any

from turbogen.gen.benchmark.lone_recursion import own_area, synthesise_recursion
from turbogen.gen.benchmark.section import Run, Section
from turbogen.gen.benchmark.sections.fpga import (
    AREA_COLUMNS,
    LARGEST,
    ROUTED_COLUMNS,
    routed_core,
    tools_note,
)
from turbogen.gen.benchmark.table import Column, Row, Table
from turbogen.gen.measure.store import Store
from turbogen.hdl.siso.recursion import AcsForm
from turbogen.spec.options.flags import flag
from turbogen.spec.options.groups import OPTIONS
from turbogen.spec.options.resolve import resolve
from turbogen.spec.widths import Widths

_RECURSIONS = {
    f"{kernel}-{bip}": (kernel, bip)
    for kernel in OPTIONS["kernel"].values or ()
    for bip in OPTIONS["bip"].values or ()
}
_CORE: dict[str, Any] = {"code": "lte", "ps": 1, "pt": 1, "boundary": "nii", "ram_registers": 2}
_CORES = {f"core-{bip}": bip for bip in (1, 2)}

_BIP = Column("bip", "`--bip`", "d")
_RECURSION_COLUMNS = (
    Column("kernel", "kernel"),
    _BIP,
    Column("metric_bits", "metric bits", "d"),
    *AREA_COLUMNS[:2],
    Column("fmax_mhz", "MHz", ".1f"),
    Column("gain", "MHz over `--bip 1`", ".2f"),
)
_CORE_COLUMNS = (_BIP, *ROUTED_COLUMNS, Column("gain", "Mb/s over `--bip 1`", ".2f"))


def _recursion(store: Store, kernel: str, bip: int, seed: int) -> Row:
    widths = Widths.of(resolve(pt=1, kernel=kernel))
    form = AcsForm(
        trellis=widths.trellis, lanes=1, acs="direct", bip=bip, corrections=widths.corrections
    )
    bits = widths.metric_bits(form.steps)
    result = synthesise_recursion(store, form, widths, bits, LARGEST, seed)
    figures = {**own_area(result)._asdict(), "fmax_mhz": result.fmax_mhz}
    return {"kernel": kernel, "bip": bip, "metric_bits": bits, **figures}


def _core(store: Store, bip: int, seed: int) -> Row:
    return {"bip": bip, **routed_core(store, {**_CORE, "bip": bip}, LARGEST, seed).row}


def _with_gains(rows: Mapping[str, Row], speed: str) -> list[Row]:
    """Each row beside its like without pipelining, where that has been measured too."""
    plain = {row.get("kernel"): row[speed] for row in rows.values() if row["bip"] == 1}
    return [
        {**row, "gain": (base := plain.get(row.get("kernel"))) and row[speed] / base}
        for row in rows.values()
    ]


def _measure(run: Run) -> dict[str, Table]:
    alone = run.rows(_RECURSIONS, lambda store, n: _recursion(store, *_RECURSIONS[n], run.seed))
    cores = run.rows(_CORES, lambda store, name: _core(store, _CORES[name], run.seed))
    note = tools_note([LARGEST], run.seed)
    core = " ".join(flag(name, value) for name, value in _CORE.items())
    return {
        "bip-recursion": Table(_RECURSION_COLUMNS, _with_gains(alone, "fmax_mhz"), note),
        "bip-core": Table(_CORE_COLUMNS, _with_gains(cores, "mbps"), f"The core is `{core}`."),
    }


SECTION = Section(
    "The gain of --bip, routed.",
    ("bip-recursion", "bip-core"),
    _measure,
    rows=(*_RECURSIONS, *_CORES),
    routes=True,
)
