"""The file formats of plots."""

from pathlib import Path

from turbogen.spec.errors import RequestError, listed

_PLOT_FORMS = ("png", "svg", "pdf")


def plot_form(path: Path) -> str:
    form = path.suffix.lower().removeprefix(".")
    if form not in _PLOT_FORMS:
        raise RequestError(f"--plot {path} must end in {listed(f'.{f}' for f in _PLOT_FORMS)}")
    return form
