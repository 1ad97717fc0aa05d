"""The figures of each core that `explore` compares: speed, area and loss."""

from dataclasses import dataclass, field
from typing import Any

from turbogen.gen.exploration.grid import Point
from turbogen.gen.link.links import Signal
from turbogen.gen.measure.core import MeasuredCore, efficiency
from turbogen.gen.measure.errors import kept_loss
from turbogen.gen.measure.store import Store
from turbogen.spec.errors import JobError


@dataclass(frozen=True, kw_only=True)
class Survey:
    """The measurements to make of every core."""

    target: str
    half_iterations: int
    route: bool = False
    seed: int = 1
    loss: bool = False
    signal: Signal = field(default_factory=Signal)  # on which the loss is measured


@dataclass(kw_only=True)
class Figures:
    """One core's results, named as in the CSV and the JSON. None is not measured."""

    core: str
    measured_code: str
    k: int
    clocks_per_block: float | None = None
    bits_per_clock: float | None = None
    efficiency: float | None = None
    luts: float | None = None
    ffs: int | None = None
    rams: int | None = None
    fits: bool | None = None
    logic_depth: int | None = None
    fmax_mhz: float | None = None
    mbps: float | None = None
    loss_db: float | None = None
    loss_error_db: float | None = None
    best: bool = False
    error: str | None = None
    logs: str | None = None
    options: dict[str, Any] = field(default_factory=dict)
    loss_link: str | None = None

    def flat(self) -> dict[str, Any]:
        """For a spreadsheet: each option in a column of its own."""
        cells = {**vars(self), **self.options}
        del cells["options"]
        cells["loss_link"] = cells.pop("loss_link")  # after the options
        return {name: ",".join(v) if isinstance(v, tuple) else v for name, v in cells.items()}


def measure_point(store: Store, point: Point, survey: Survey) -> Figures:
    """A tool that fails leaves its message in `error`, so that the sweep can go on."""
    options = point.options
    figures = Figures(
        core=point.label,
        measured_code=options.find_code().name,
        k=point.k,
        options=options.as_dict(),
    )
    try:
        _measure_hardware(figures, MeasuredCore(store, options), survey)
    except JobError as error:
        figures.error = str(error)
    if survey.loss:
        sent = survey.signal.transmission(options.find_code(), point.k)
        figures.loss_link = str(survey.signal) or None
        found = kept_loss(store, options, sent, survey.half_iterations, survey.signal.channel)
        if loss := found.loss:
            figures.loss_db, figures.loss_error_db = (round(part, 3) for part in loss)
    return figures


def _measure_hardware(figures: Figures, core: MeasuredCore, survey: Survey) -> None:
    k, halves = figures.k, survey.half_iterations
    clocks = core.clocks(core.options.find_code(), k, halves)
    figures.clocks_per_block = round(clocks, 2)
    figures.bits_per_clock = round(k / clocks, 5)
    figures.efficiency = round(efficiency(core.options, k, halves, clocks), 4)

    result, logs = core.synthesis(survey.target, route=survey.route, seed=survey.seed)
    figures.luts, figures.ffs, figures.rams = result.area
    figures.fits, figures.logic_depth, figures.logs = result.fits, result.logic_depth, str(logs)
    if result.fmax_mhz:
        figures.fmax_mhz, figures.mbps = result.fmax_mhz, round(k / clocks * result.fmax_mhz, 2)
