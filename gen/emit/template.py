"""Filling in the templates that lie beside this file."""

import re
from importlib.resources import files

from turbogen.spec.options.options import Options
from turbogen.spec.version import VERSION

GENERATOR = f"turbogen {VERSION}"


def fill(template: str, options: Options, **values: object) -> str:
    """The template with each ``@key@`` replaced. Verilog has its own uses for $ and braces."""
    text = files("turbogen.gen.emit").joinpath("templates", template).read_text(encoding="utf-8")
    known = {"name": options.name, "generator": GENERATOR, **values}
    return re.sub(r"@(\w+)@", lambda found: str(known[found[1]]), text)
