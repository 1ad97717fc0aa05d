"""Options as they are written on the command line."""

from typing import Any

from turbogen.spec.options.groups import OPTIONS


def flag(name: str, value: Any = None) -> str:
    """An option, with its value if given."""
    dashed = name.replace("_", "-")
    if isinstance(value, bool) and name in OPTIONS and OPTIONS[name].kind is bool:
        return f"--{dashed}" if value else f"--no-{dashed}"
    if isinstance(value, tuple):
        value = f"(K={len(value)})" if name == "interleaver" else ",".join(map(str, value))
    return f"--{dashed}" if value is None else f"--{dashed} {value}"
