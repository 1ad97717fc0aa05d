"""The default core's area, though it fits no ECP5."""

from turbogen.gen.benchmark.section import Run, Section
from turbogen.gen.benchmark.sections.fpga import LARGEST, parts_table, tools_note
from turbogen.gen.benchmark.table import Table
from turbogen.gen.measure.core import MeasuredCore
from turbogen.gen.synthesis.targets import TARGETS, Area
from turbogen.spec.errors import listed
from turbogen.spec.options.resolve import resolve


def _measure(run: Run) -> dict[str, Table]:
    result = MeasuredCore(run.store, resolve()).synthesis(LARGEST).result
    units = dict(zip(Area._fields, TARGETS[LARGEST].family.units, strict=True))
    needs = (f"{share:.0%} of the {units[field]}" for field, share in (result.use or {}).items())
    note = f"Packed by nextpnr, it needs {listed(needs, 'and')} of `{LARGEST}`."
    return {"area": parts_table(result, f"{note}\n{tools_note([LARGEST])}")}


SECTION = Section("The default core's area on ECP5, by part.", ("area",), _measure)
