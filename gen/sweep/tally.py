"""The error counts of a curve's points, summed in the batches' order, whichever ends first."""

import math
from collections.abc import Sequence
from dataclasses import astuple, dataclass
from pathlib import Path
from typing import NamedTuple

from turbogen.gen.measure.trial import Trial
from turbogen.sim.cache import Journal
from turbogen.sim.measure.error_rate import ErrorCount
from turbogen.spec.cores.result_migrations import released_journal_keys

# These decide which noise a block meets, so nothing but K may bear on a batch's size.
BATCH_BITS, _LARGEST_BATCH = 1 << 21, 4096


class Batch(NamedTuple):
    """The first `blocks` blocks of the seed's stream `number`: a worker's unit of work."""

    trial: Trial
    number: int
    blocks: int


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
    """One point: the sum of its first batches, and which of the next are being counted.

    With a `folder`, it goes on from the batches that are kept there, and keeps its own.
    """

    def __init__(self, name: str, trial: Trial, limits: Limits, folder: Path | None) -> None:
        self.name, self.trial = name, trial
        self.count = ErrorCount(trial.transmission.k)
        self.most_blocks = limits.most_blocks(self.count.k)
        self.running: set[int] = set()
        self._enough = limits.errors or math.inf
        # A power of two, which fills the model's vectors.
        self._size = min(1 << (max(1, BATCH_BITS // self.count.k).bit_length() - 1), _LARGEST_BATCH)
        self._counts: dict[tuple[int, int], ErrorCount] = {}  # by number and blocks
        self._journal = None
        if folder:
            key = trial.key()
            self._journal = Journal(folder, key)
            for each in (*released_journal_keys(key, trial.options), key):
                for number, k, blocks, *errors in Journal(folder, each):
                    self._counts[number, blocks] = ErrorCount(k, blocks, *errors)
        self._advance()

    @property
    def done(self) -> bool:
        return self.count.blocks == self.most_blocks or self.count.block_errors >= self._enough

    def next_batch(self) -> Batch | None:
        """The first that is neither counted nor running."""
        number = self.count.blocks // self._size
        while (batch := self._batch(number)).blocks > 0:
            if number not in self.running and (number, batch.blocks) not in self._counts:
                return batch
            number += 1
        return None

    def add(self, batch: Batch, count: ErrorCount) -> None:
        self._counts[batch.number, batch.blocks] = count
        if self._journal:
            self._journal.append([batch.number, *astuple(count)])
        self._advance()

    def _advance(self) -> None:
        while not self.done:
            batch = self._batch(self.count.blocks // self._size)
            if not (count := self._counts.get((batch.number, batch.blocks))):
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
