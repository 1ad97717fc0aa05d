"""The alpha and beta recursions and the LLR unit in NumPy: Wong et al., eq. 2 to 5, at radix 2.

Nearly all of the model's time goes here, so a step is a few NumPy calls on whole rows, in buffers
that are made once. A lane, the last axis of every array, is one segment of one block.
"""

from collections.abc import Iterator, Sequence

import numpy as np

from turbogen.sim.model.arithmetic import Arithmetic, Values
from turbogen.spec.kernel import leaves, marginal_trees
from turbogen.spec.widths import WHOLE

# Values that stay in the cache from one operation to the next.
_CACHED_VALUES = 1 << 16


class _Recursion:
    """Add, compare and select, forward or backward.

    `sums` has one row for each of `branches`: first one branch into each of `states`, then the
    other. The states are so ordered that branches with one label are adjacent and share an
    addition; the code is linear, so all such groups are equally large.
    """

    def __init__(self, arithmetic: Arithmetic, lanes: int, *, forward: bool) -> None:
        self._arithmetic = arithmetic
        sources, targets, labels = np.array(arithmetic.trellis.branches()).T
        starts, ends = (sources, targets) if forward else (targets, sources)
        pairs = np.lexsort((labels, labels & 1, ends)).reshape(-1, 2)
        self.branches = pairs[np.argsort(labels[pairs[:, 0]], kind="stable")].T.ravel()
        self.states = ends[self.branches[: len(pairs)]]
        self.rows = np.argsort(self.states)  # of each state, in `metrics`
        self._reads = self.rows[starts[self.branches]]
        group = np.count_nonzero(labels[self.branches[: len(pairs)]] == 0)
        # The first group sends only zeros, and has nothing to add.
        self.labels: list[int] = labels[self.branches[group::group]].tolist()

        self.metrics = arithmetic.buffer(len(pairs), lanes)
        self.sums = arithmetic.buffer(2 * len(pairs), lanes)

    def steps(self, start: Values, gammas: Values) -> Iterator[int]:
        """Yield each step's number once `sums` and `metrics` hold its results.

        `start` has one row a state. `gammas` has, for each step, a row for each of `labels`.
        """
        metrics, sums, reads, merge = self.metrics, self.sums, self._reads, self._arithmetic.merge
        one, other = sums.reshape(2, *metrics.shape)
        groups = sums.reshape(len(self.labels) + 1, -1, sums.shape[-1])[1:]
        start.reshape(metrics.shape).take(self.states, 0, metrics, "clip")
        stretch = self._arithmetic.stretch
        for first in range(0, len(gammas), stretch):
            for step, gamma in enumerate(gammas[first : first + stretch, :, None], first):
                metrics.take(reads, 0, sums, "clip")  # to raise instead, NumPy would copy twice
                groups += gamma
                merge(one, other, metrics)
                yield step
            metrics -= metrics[0].copy()

    def result(self) -> Values:
        """The metrics after the last step, with one row a state. State zero's is zero."""
        return self.metrics.take(self.rows, axis=0)


class WindowUnit:
    """Both recursions and the LLR unit, for windows of up to `steps` steps.

    Metrics have one row a state, and are returned with state zero's at zero.
    """

    def __init__(self, arithmetic: Arithmetic, steps: int, lanes: int) -> None:
        trellis = arithmetic.trellis
        self.lanes, self._arithmetic = lanes, arithmetic
        self._forward = _Recursion(arithmetic, lanes, forward=True)
        self._backward = _Recursion(arithmetic, lanes, forward=False)
        self._alphas = arithmetic.buffer(steps + 1, trellis.states, lanes)
        # The two directions share their gammas, unless the trellis orders them otherwise.
        self._labels = self._forward.labels
        if self._backward.labels != self._labels:
            self._labels = self._labels + self._backward.labels
        self._gammas = arithmetic.buffer(steps, len(self._labels), lanes)
        self._best = arithmetic.buffer(2, lanes)
        rows = np.argsort(self._backward.branches)
        self._by_bit = [
            rows[leaves(marginal_trees(trellis, 1, bit))] for bit in range(trellis.outputs)
        ]

    def load(self, values: Sequence[Values], out: Sequence[Values]) -> None:
        """Begin a half-iteration. Both have an array for each bit of a step, with one row a step.

        `out` takes the a-posteriori values, of the first bits alone if it is shorter.
        """
        self._values, self._out = values, out

    def forward(self, alpha: Values, window: slice) -> Values:
        """Alpha after the window."""
        return self._run_forward(alpha, self._branch_metrics(window))

    def backward(self, beta: Values, window: slice) -> Values:
        """Beta before the window."""
        return self._run_backward(beta, self._branch_metrics(window), ())

    def decode(self, alpha: Values, beta: Values, window: slice) -> tuple[Values, Values]:
        """Both of those, and the window's part of `out`."""
        gammas = self._branch_metrics(window)
        alpha = self._run_forward(alpha, gammas)
        return alpha, self._run_backward(beta, gammas, [bit[window] for bit in self._out])

    def _branch_metrics(self, window: slice) -> Values:
        """For each step and label, the sum of the values whose bit the label sends as 1."""
        gammas = self._gammas[: window.stop - window.start]
        for label, gamma in zip(self._labels, gammas.swapaxes(0, 1), strict=True):
            terms = [bit[window] for place, bit in enumerate(self._values) if label >> place & 1]
            if len(terms) < 2:
                gamma[:] = terms[0] if terms else 0
                continue
            np.add(terms[0], terms[1], gamma)
            for term in terms[2:]:
                gamma += term
        return gammas

    def _run_forward(self, alpha: Values, gammas: Values) -> Values:
        """Alpha after the last step. Those before each step are kept for the way back."""
        recursion, wanted = self._forward, self._backward.states
        rows = recursion.rows[wanted]
        self._alphas[0] = alpha.reshape(len(rows), -1)[wanted]
        for step in recursion.steps(alpha, gammas[:, : len(recursion.labels)]):
            recursion.metrics.take(rows, 0, self._alphas[step + 1], "clip")
        return recursion.result().reshape(alpha.shape)

    def _run_backward(self, beta: Values, gammas: Values, out: Sequence[Values]) -> Values:
        recursion, last = self._backward, len(gammas) - 1
        by_input = recursion.sums.reshape(2, -1, self.lanes)
        for taken in recursion.steps(beta, gammas[::-1, -len(recursion.labels) :]):
            if len(out):
                by_input += self._alphas[last - taken]
                for bit, posterior in enumerate(out):
                    best = self._best_paths(by_input, bit)
                    np.subtract(best[1], best[0], posterior[last - taken])
        return recursion.result().reshape(beta.shape)

    def _best_paths(self, by_input: Values, bit: int) -> Values:
        """The merged metrics of the paths that send this bit as 0, and as 1."""
        if bit == 0 and self._arithmetic.is_plain_max:  # the order does not matter
            return np.maximum.reduce(by_input, 1, out=self._best)
        best = self._backward.sums.take(self._by_bit[bit], axis=0)
        while len(best) > 2:
            best = self._arithmetic.merge(best[::2], best[1::2])
        return best


def extrinsic(out: Values, posterior: Values, systematic: Values, eighths: int, most: int) -> None:
    """Fill `out` with the difference of the two, so many eighths of it, saturated."""
    steps = max(1, _CACHED_VALUES // max(1, out[0].size))
    for first in range(0, len(out), steps):
        part = slice(first, first + steps)
        added = np.subtract(posterior[part], systematic[part], out=out[part])
        if eighths < WHOLE:
            # Whatever lies beyond twice the limit saturates anyway, and must not overflow.
            added.clip(out.dtype.type(-2 * most), out.dtype.type(2 * most), out=added)
            # (eighths × added + 3, or + 4 if it is negative) / 8, in place
            sign = added >> 8 * added.itemsize - 1
            added *= eighths
            added += 3
            added -= sign
            added >>= 3
        added.clip(out.dtype.type(-most), out.dtype.type(most), out=added)
