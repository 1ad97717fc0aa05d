"""Adding up a curve's batches. They count in their own order, whichever finishes first."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from turbogen.gen.sweep.batch import Batch, Trial, batch_size
from turbogen.gen.sweep.journal import Journal
from turbogen.sim.measure.error_rate import ErrorCount


@dataclass(frozen=True)
class Limits:
    """A point ends at the first of `blocks`, `bits` and `errors`; a curve below `lowest_ber`."""

    blocks: int | None = None
    bits: float | None = None
    errors: int | None = None
    lowest_ber: float | None = None

    def most_blocks(self, k: int) -> int:
        by_bits = self.bits and math.ceil(self.bits / k)
        return min(limit for limit in (self.blocks, by_bits) if limit)


class Tally:
    """One point: the sum of its first batches, and which of the next are being counted."""

    def __init__(self, name: str, trial: Trial, limits: Limits, folder: Path | None) -> None:
        self.name, self.trial = name, trial
        self.count = ErrorCount(trial.transmission.k)
        self.most_blocks = limits.most_blocks(self.count.k)
        self.running: set[int] = set()
        self._enough = limits.errors or math.inf
        self._size = batch_size(self.count.k)
        self._journal = Journal(folder, trial)
        self._advance()

    @property
    def done(self) -> bool:
        return self.count.blocks == self.most_blocks or self.count.block_errors >= self._enough

    def next_batch(self) -> Batch | None:
        """The first that is neither counted nor running."""
        number = self.count.blocks // self._size
        while (batch := self._batch(number)).blocks > 0:
            if number not in self.running and not self._journal.find(batch):
                return batch
            number += 1
        return None

    def add(self, batch: Batch, count: ErrorCount) -> None:
        self._journal.add(batch, count)
        self._advance()

    def _advance(self) -> None:
        while not self.done:
            if not (count := self._journal.find(self._batch(self.count.blocks // self._size))):
                return
            self.count += count

    def _batch(self, number: int) -> Batch:
        return Batch(self.trial, number, min(self._size, self.most_blocks - number * self._size))


def reached(curve: Sequence[Tally], limits: Limits) -> list[Tally]:
    """The points known to be wanted. With `lowest_ber`, each waits for the one below it."""
    if limits.lowest_ber is None:
        return list(curve)
    wanted = []
    for tally in sorted(curve, key=lambda tally: tally.trial.ebn0_db):
        wanted.append(tally)
        if not tally.done or tally.count.ber < limits.lowest_ber:
            break
    return wanted
