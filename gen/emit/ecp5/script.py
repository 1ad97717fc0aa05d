"""This package's modules as one script, which needs only Python."""

import ast
from inspect import getsource

from turbogen.gen.emit.ecp5 import adders, cells, command, floorplan, luts, rams


def ecp5_script() -> str:
    """The modules share its one namespace, so no two may define the same name."""
    imports: set[str] = set()
    parts = []
    for module in (cells, rams, adders, luts, floorplan, command):
        source = getsource(module)
        heading = [n for n in ast.parse(source).body if isinstance(n, ast.Import | ast.ImportFrom)]
        imports |= {line for line in map(ast.unparse, heading) if "turbogen" not in line}
        parts.append("\n".join(source.splitlines()[heading[-1].end_lineno :]).strip())
    start = f'"""{command.__doc__}"""\n\n' + "\n".join(sorted(imports))
    return "\n\n\n".join([start, *parts, 'if __name__ == "__main__":\n    main()\n'])
