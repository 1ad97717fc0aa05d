"""The Jinja2 templates in templates/, and the names that all of them may use."""

import re
from collections import defaultdict
from fractions import Fraction

from jinja2 import Environment, PackageLoader, StrictUndefined
from tabulate import tabulate

from turbogen.gen.emit.layout import file_names
from turbogen.sim.scaling.quantiser import core_level, lowest_rate, nat_level, takes_nats
from turbogen.spec import words
from turbogen.spec.cores import framing, ports, rate_matching, siso
from turbogen.spec.errors import listed
from turbogen.spec.options.options import Options
from turbogen.spec.version import VERSION
from turbogen.spec.widths import Widths


def render(template: str, options: Options, **values: object) -> str:
    """Fill templates/`template`.j2. Values are inserted as text, and never read as a template."""
    return _TEMPLATES.get_template(f"{template}.j2").render(
        options=options,
        name=options.name,
        bench=f"{options.name}_selftest",
        files=file_names(options),
        level=lambda rate: core_level(options, float(Fraction(rate))),
        nat_level=nat_level(options) if takes_nats(options) else None,
        **values,
    )


def cells(text: str) -> list[list[str]]:
    """The rows of a table, which a template writes as lines of ``cell | cell``."""
    return [[cell.strip() for cell in line.split(" | ")] for line in text.splitlines()]


def _markdown_table(text: str) -> str:
    table = tabulate(cells(text), "firstrow", "github", disable_numparse=True)
    # The last column holds sentences. Padded, every line would be as long as the longest.
    return re.sub(r"(?m)([ -])\1+\|$", r"\1|", table) + "\n"


def _sizes_by_sisos(options: Options) -> list[tuple[str, int, list[int]]]:
    """For each turbo code, each number of SISOs, and the sizes that use so many."""
    rows = []
    for code in options.codes:
        groups = defaultdict(list)
        for k in code.sizes:
            groups[options.cut(k, code).segments].append(k)
        rows += [(code.name, sisos, groups[sisos]) for sisos in sorted(groups)]
    return rows


_TEMPLATES = Environment(
    loader=PackageLoader("turbogen.gen.emit"),
    undefined=StrictUndefined,
    trim_blocks=True,
    lstrip_blocks=True,
    keep_trailing_newline=True,
)
_TEMPLATES.filters.update(table=_markdown_table, listed=listed)
_TEMPLATES.globals.update(framing=framing, ports=ports, siso=siso, words=words, version=VERSION)
_TEMPLATES.globals.update(Fraction=Fraction, Widths=Widths, sizes_by_sisos=_sizes_by_sisos)
_TEMPLATES.globals.update(lowest_rate=lowest_rate, rate_matching=rate_matching, zip=zip)
