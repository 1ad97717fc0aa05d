"""Boundaries that synthesis must respect."""

from amaranth import Module

APART = "_apart"


def apart(m: Module, name: str) -> Module:
    """A new submodule, which emission marks `keep_hierarchy` for the end of its name.

    No LUT then spans its ports, and no register in it is merged with an equal one outside.
    """
    m.submodules[name + APART] = inner = Module()
    return inner
