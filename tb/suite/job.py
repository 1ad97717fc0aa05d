"""What passes between the runner and the cocotb tests, which live in the simulator's process."""

import pickle
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from turbogen.spec.options.options import Options
from turbogen.tb.blocks import Block


@dataclass(frozen=True)
class Job:
    options: Options
    seed: int = 0
    clocks: int = 0  # the regression's budget
    all_sizes: bool = False
    blocks: tuple[Block, ...] = ()  # to replay


def put(name: str, value: object, folder: Path = Path()) -> None:
    """Leave a value in the run's private folder, which is the simulator's current one."""
    (folder / f"{name}.pickle").write_bytes(pickle.dumps(value))


def get(name: str, folder: Path = Path()) -> Any:
    return pickle.loads((folder / f"{name}.pickle").read_bytes())
