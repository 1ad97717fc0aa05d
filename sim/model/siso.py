"""The bit-exact sliding-window SISO: max-log-MAP or log-MAP (Lee et al., section II-B).

Values have one row a step, then a segment and a block axis; metrics have one row a state.
"""

from dataclasses import dataclass, field
from functools import partial

import numpy as np
from numpy.typing import NDArray

from turbogen.sim.model import compiled, recursion
from turbogen.sim.model.arithmetic import Arithmetic, Values
from turbogen.spec.cut import Cut
from turbogen.spec.widths import Widths

# NumPy copies rows that are shorter than its buffer, to join them. Here that doubles the time.
_UFUNC_BUFFER = 16

_Unit = recursion.WindowUnit | compiled.WindowUnit


@dataclass
class Edges:
    """One constituent decoder's boundary metrics from its last pass, by place in the segment."""

    tail: Values | None  # beta at the block's end, or None if the code is tail-biting
    alpha: dict[int, Values] = field(default_factory=dict)  # at the pieces' ends
    beta: dict[int, Values] = field(default_factory=dict)  # at the windows' starts

    def keep(self, blocks: NDArray[np.intp]) -> None:
        """Drop every block but these."""
        if self.tail is not None:
            self.tail = self.tail.take(blocks, axis=-1)
        for stored in (self.alpha, self.beta):
            stored.update({place: m.take(blocks, axis=-1) for place, m in stored.items()})


class WindowSiso:
    """All the SISOs of a core, on any number of blocks."""

    def __init__(self, widths: Widths, cut: Cut, boundary: str) -> None:
        self._widths, self._cut, self._boundary = widths, cut, boundary
        self._states = widths.trellis.states
        self._arithmetic = Arithmetic(widths)
        self._library = compiled.load_library(widths)
        self._unit: _Unit | None = None
        self.dtype = self._arithmetic.dtype

    def tail_metrics(self, tail: Values) -> Values:
        """Beta at the end of the message, from an encoder's tail values (one row a value)."""
        labels = [self._widths.trellis.tail_label(state) for state in range(self._states)]
        sent = np.array([[label >> bit & 1 for bit in range(len(tail))] for label in labels])
        return (sent @ tail).astype(self.dtype)

    def run(self, systematic: Values, parities: Values, edges: Edges) -> Values:
        """One half-iteration: the a-posteriori values. `edges` is brought up to date.

        `systematic` includes the a-priori values, and `parities` has one more axis in front.
        """
        return self.marginals(systematic, parities, edges, 1)[:, 0]

    def marginals(self, systematic: Values, parities: Values, edges: Edges, bits: int) -> Values:
        """As `run`, but for the first `bits` bits of each step, which are the second axis."""
        steps, *lanes = systematic.shape
        posterior = self._arithmetic.buffer(bits, steps, *lanes)
        values = [np.ascontiguousarray(bit, self.dtype) for bit in (systematic, *parities)]
        unit = self._unit_for(systematic[0].size)
        unit.load(*([bit.reshape(steps, -1) for bit in each] for each in (values, posterior)))
        with np.errstate():  # restores the buffer's size
            np.setbufsize(_UFUNC_BUFFER)
            self._run_windows(unit, np.zeros((self._states, *lanes), self.dtype), edges)
        return posterior.swapaxes(0, 1)

    def extrinsic(self, posterior: Values, systematic: Values, half_iteration: int = 0) -> Values:
        """The share that is passed on of what this decoder added: rounded, with halves towards
        zero, and saturated."""
        result = self._arithmetic.buffer(*posterior.shape)
        find = partial(compiled.extrinsic, self._library) if self._library else recursion.extrinsic
        widths = self._widths
        find(result, posterior, systematic, widths.eighths(half_iteration), widths.ext_max)
        return result

    def _run_windows(self, unit: _Unit, zero: Values, edges: Edges) -> None:
        cut, boundary = self._cut, self._boundary
        old_alpha, old_beta = edges.alpha, edges.beta
        edges.alpha, edges.beta = {}, {}

        def warm_up(window: slice) -> Values:
            stored = old_beta if boundary == "both" else {}
            beta = self._beta_at(window.stop, stored, zero, edges.tail)
            return unit.backward(beta, window)

        pieces = [cut.windows(piece) for piece in range(len(cut.pieces))]
        if boundary == "warmup":
            ends = [windows[-1].stop for windows in pieces]
            old_alpha = {e: unit.forward(zero, slice(e - cut.acquisition, e)) for e in ends}
        starts = old_beta
        if boundary != "nii":
            starts = {first.start: warm_up(first) for first, *_ in pieces}

        for windows in pieces:
            alpha = self._alpha_at(windows[0].start, old_alpha, zero, edges.tail is None)
            for window, following in zip(windows, [*windows[1:], None], strict=True):
                if following and boundary != "nii":
                    starts[following.start] = warm_up(following)
                beta = self._beta_at(window.stop, starts, zero, edges.tail)
                alpha, edges.beta[window.start] = unit.decode(alpha, beta, window)
            edges.alpha[windows[-1].stop] = alpha

    def _unit_for(self, lanes: int) -> _Unit:
        """Its buffers serve every half-iteration, until some blocks are dropped."""
        if self._unit is None or self._unit.lanes != lanes:
            self._unit = None  # so that the two are never held at once
            longest = min(self._cut.window, max(self._cut.pieces))
            if self._library:
                self._unit = compiled.WindowUnit(self._library, self._arithmetic, longest, lanes)
            else:
                self._unit = recursion.WindowUnit(self._arithmetic, longest, lanes)
        return self._unit

    def _alpha_at(self, place: int, known: dict[int, Values], zero: Values, ring: bool) -> Values:
        if place:
            return known.get(place, zero)
        alpha = np.roll(known.get(self._cut.segment, zero), 1, axis=1)
        if not ring:
            alpha[:, 0] = np.array(self._widths.known_start)[:, None]
        return alpha

    def _beta_at(
        self, place: int, known: dict[int, Values], zero: Values, tail: Values | None
    ) -> Values:
        if place < self._cut.segment:
            return known.get(place, zero)
        beta = np.roll(known.get(0, zero), -1, axis=1)
        if tail is not None:
            beta[:, -1] = tail
        return beta
