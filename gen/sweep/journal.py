"""The finished batches of one point, in a file that only grows, so that a kill loses none."""

import json
from dataclasses import astuple, fields
from pathlib import Path

from turbogen.gen.measure.store import digest
from turbogen.gen.sweep.batch import Batch, Trial, model_fingerprint, signal_fingerprint
from turbogen.sim.measure.error_rate import ErrorCount

# Rises whenever a line changes its meaning. It is part of the file's name.
_FORMAT = 1


class Journal:
    """A line is a batch's number and counts, as a JSON list, and a hash of them and the point.

    Any other line is passed over, and its batch is counted again. With no folder, nothing is kept.
    """

    def __init__(self, folder: Path | None, trial: Trial) -> None:
        key = [
            *(_FORMAT, model_fingerprint(), signal_fingerprint(trial.transmission)),
            trial.options and {**trial.options.as_dict(), "name": None},
            astuple(trial.channel),
            *(trial.ebn0_db, trial.seed, trial.half_iterations, trial.check.name),
            [field.name for field in fields(ErrorCount)],
        ]
        self._key = digest(json.dumps(key, sort_keys=True))
        self._path = folder and folder / f"{self._key}.counts"
        self._counts: dict[tuple[int, int], ErrorCount] = {}
        for line in self._lines():
            numbers, _, seal = line.strip().rpartition(" ")
            if seal == self._seal(numbers):
                number, *counts = json.loads(numbers)
                count = ErrorCount(*counts)
                self._counts[number, count.blocks] = count

    def find(self, batch: Batch) -> ErrorCount | None:
        return self._counts.get((batch.number, batch.blocks))

    def add(self, batch: Batch, count: ErrorCount) -> None:
        self._counts[batch.number, batch.blocks] = count
        if self._path:
            numbers = json.dumps([batch.number, *astuple(count)])
            with self._path.open("a", encoding="ascii") as file:
                # The newline comes first, to end a line that a crash has cut short.
                file.write(f"\n{numbers} {self._seal(numbers)}")

    def _seal(self, numbers: str) -> str:
        return digest(self._key + numbers)[:8]

    def _lines(self) -> list[str]:
        if not self._path or not self._path.exists():
            return []
        return self._path.read_text(encoding="ascii", errors="replace").splitlines()
