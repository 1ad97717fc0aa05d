"""The summary that ``turbogen`` prints of the core that it has emitted."""

import textwrap

from tabulate import tabulate

from turbogen.gen.commands.reports.report import counted
from turbogen.gen.emit.render import cells, render
from turbogen.spec.codes.conv import GENERATORS
from turbogen.spec.cores.manifest import MANIFEST_NAME, Core
from turbogen.spec.errors import listed
from turbogen.spec.options.exchange import two_stage_fault


def summary(core: Core) -> str:
    rows = render(
        "summary.txt",
        core.options,
        counted=counted,
        rates_of_conv=listed((f"1/{n}" for n in GENERATORS), "and"),
        two_stage_fault=two_stage_fault,
    )
    table = tabulate(cells(rows), tablefmt="plain", maxcolwidths=[None, 87])
    return f"Wrote {core.verilog} and {MANIFEST_NAME}\n{textwrap.indent(table, '  ')}"
