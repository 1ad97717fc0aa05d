"""The bit-exact sliding-window SISO.

Values have one row a step, then a segment and a block axis; metrics have one row a state.
"""

from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray

from spec.cut import Cut
from spec.trees import leaves, marginal_trees
from spec.widths import Widths

Values = NDArray[np.signedinteger[Any]]


@dataclass
class Edges:
    """What one constituent decoder knows of its boundaries, by place in the segment."""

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
        self._labels = np.array([branch.label for branch in widths.trellis.branches()])
        self._by_bit = [
            np.array(leaves(marginal_trees(widths.trellis, 1, bit)))
            for bit in range(widths.trellis.outputs)
        ]
        # Metrics are normalised after each window, so that they cannot overflow within one.
        largest = (min(cut.window, cut.segment) + 8 * widths.trellis.memory) * widths.weight(
            (1 << widths.trellis.outputs) - 1
        )
        self.dtype = np.int16 if 3 * largest < 1 << 15 else np.int32
        self._corrections = np.array([*widths.corrections, 0], self.dtype)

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
        cut, boundary = self._cut, self._boundary
        zero = np.zeros((self._states, *systematic.shape[1:]), self.dtype)
        old_alpha, old_beta = edges.alpha, edges.beta
        edges.alpha, edges.beta = {}, {}

        def gammas(window: slice) -> Values:
            return self._branch_metrics(systematic[window], parities[:, window])

        def warm_up(window: slice, gamma: Values) -> Values:
            stored = old_beta if boundary == "both" else {}
            return self._backward(self._beta_at(window.stop, stored, zero, edges.tail), gamma)

        pieces = [cut.windows(piece) for piece in range(len(cut.pieces))]
        if boundary == "warmup":
            ends = [windows[-1].stop for windows in pieces]
            old_alpha = {
                e: self._forward(zero, gammas(slice(e - cut.prelude, e)))[-1] for e in ends
            }
        starts = old_beta
        if boundary != "nii":
            starts = {first.start: warm_up(first, gammas(first)) for first, *_ in pieces}

        posterior = np.empty((len(systematic), bits, *systematic.shape[1:]), self.dtype)
        for windows in pieces:
            alpha = self._alpha_at(windows[0].start, old_alpha, zero, edges.tail is None)
            gamma = gammas(windows[0])
            for window, following in zip(windows, [*windows[1:], None], strict=True):
                next_gamma = gammas(following) if following else gamma
                if following and boundary != "nii":
                    starts[following.start] = warm_up(following, next_gamma)
                alphas = self._forward(alpha, gamma)
                beta = self._beta_at(window.stop, starts, zero, edges.tail)
                edges.beta[window.start] = self._backward(beta, gamma, alphas, posterior[window])
                alpha, gamma = alphas[-1].copy(), next_gamma
            edges.alpha[windows[-1].stop] = alpha
        return posterior

    def extrinsic(self, posterior: Values, systematic: Values) -> Values:
        """What this decoder added, saturated. If damped, three quarters, halves towards zero."""
        added = posterior - systematic
        if self._widths.damps:
            added = (3 * added + 1 + (added < 0)) >> 2
        return np.clip(added, -self._widths.ext_max, self._widths.ext_max, out=added)

    def _merge(self, a: Values, b: Values, out: Values | None = None) -> Values:
        merged = np.maximum(a, b, out=out)
        if self._widths.corrections:
            merged += self._corrections.take(np.abs(a - b), mode="clip")
        return merged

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

    def _branch_metrics(self, systematic: Values, parities: Values) -> Values:
        """For each step and branch, the sum of the values whose bit the branch sends as 1."""
        by_label = np.zeros(
            (len(systematic), 2 << len(parities), *systematic.shape[1:]), self.dtype
        )
        for bit, values in enumerate([systematic, *parities]):
            known = 1 << bit
            np.add(by_label[:, :known], values[:, None], out=by_label[:, known : 2 * known])
        return by_label.take(self._labels, axis=1)

    def _forward(self, alpha: Values, gammas: Values) -> Values:
        """Alpha before each step and, normalised, after the last."""
        alphas = np.empty((len(gammas) + 1, *alpha.shape), self.dtype)
        alphas[0] = alpha
        sums = np.empty((2, *alpha.shape), self.dtype)
        by_target = sums.reshape(self._states, 2, *alpha.shape[1:])
        for step, gamma in enumerate(gammas.reshape(-1, *sums.shape)):
            np.add(gamma, alphas[step], out=sums)
            self._merge(by_target[:, 0], by_target[:, 1], out=alphas[step + 1])
        alphas[-1] -= alphas[-1, 0].copy()
        return alphas

    def _backward(
        self,
        beta: Values,
        gammas: Values,
        alphas: Values | None = None,
        posterior: Values | None = None,
    ) -> Values:
        """Beta before the first step, normalised. Given `alphas`, it also fills `posterior`."""
        beta = beta.copy()
        sums = np.empty((2, *beta.shape), self.dtype)
        by_target = sums.reshape(self._states, 2, *beta.shape[1:])
        by_branch = sums.reshape(-1, *beta.shape[1:])
        gammas = gammas.reshape(-1, *by_target.shape)
        for step in reversed(range(len(gammas))):
            np.add(gammas[step], beta[:, None], out=by_target)
            self._merge(sums[0], sums[1], out=beta)
            if alphas is not None and posterior is not None:
                sums += alphas[step]
                for order, marginal in zip(self._by_bit, posterior[step], strict=False):
                    best = by_branch.take(order, axis=0)
                    while len(best) > 2:
                        best = self._merge(best[::2], best[1::2])
                    np.subtract(best[1], best[0], out=marginal)
        return beta - beta[0]
