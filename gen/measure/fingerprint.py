"""Hashes for the keys of measurements, which a reworded comment does not change."""

import ast
import inspect
import re
from types import ModuleType

from turbogen.gen.measure.store import digest


def circuit_fingerprint(verilog: str) -> str:
    """The header and the ports' attributes are left out: only the circuit is measured."""
    return digest(re.sub(r"(?m)^(//| *\(\* X_INTERFACE_).*\n", "", verilog))


def method_fingerprint(*modules: ModuleType) -> str:
    """Of the code that makes a measurement, so that a changed method measures again.

    Take it on import: a route is long enough for the files to be edited meanwhile.
    """
    return digest("\n".join(_bare_code(module) for module in modules))


def _bare_code(module: ModuleType) -> str:
    tree = ast.parse(inspect.getsource(module))
    for node in ast.walk(tree):
        if isinstance(node, ast.Module | ast.ClassDef | ast.FunctionDef) and ast.get_docstring(
            node
        ):
            del node.body[0]
    return ast.unparse(tree)
