"""A batch of blocks, whose count is the same wherever and whenever it is made."""

import hashlib
from dataclasses import dataclass
from functools import cache
from pathlib import Path

import numpy as np

from turbogen import sim, spec
from turbogen.sim.link.channel import Channel
from turbogen.sim.link.source import Source
from turbogen.sim.link.transmission import Transmission
from turbogen.sim.measure.error_rate import ErrorCount, count_errors
from turbogen.sim.model.encoder import encode
from turbogen.spec.errors import JobError
from turbogen.spec.options.options import Options
from turbogen.spec.words import Check

# These decide which noise a block meets, so nothing but K may bear on a batch's size.
BATCH_BITS, _LARGEST_BATCH = 1 << 21, 4096
_SAMPLE_BLOCKS = 16


@dataclass(frozen=True)
class Trial:
    """All that decides the counts at one point of a curve."""

    options: Options | None  # None for the yardstick
    transmission: Transmission
    channel: Channel
    ebn0_db: float
    seed: int
    half_iterations: int
    check: Check


@dataclass(frozen=True)
class Batch:
    """The first `blocks` blocks of the seed's stream `number`."""

    trial: Trial
    number: int
    blocks: int


def batch_size(k: int) -> int:
    """A power of two, which fills the model's vectors."""
    return min(1 << (max(1, BATCH_BITS // k).bit_length() - 1), _LARGEST_BATCH)


def count_batch(batch: Batch, model: str) -> ErrorCount:
    """`model` is the fingerprint of the one that is wanted: a cluster's worker may have another."""
    if model != model_fingerprint():
        raise JobError("a worker has another version of turbogen or NumPy; install the same on all")
    trial = batch.trial
    return count_errors(
        trial.options,
        trial.transmission,
        trial.ebn0_db,
        batch.blocks,
        channel=trial.channel,
        seed=trial.seed,
        stream=batch.number,
        half_iterations=trial.half_iterations,
        check=trial.check,
    )


@cache
def model_fingerprint() -> str:
    """Of the model's code, and of NumPy's random numbers, which a release is free to change."""
    # As text: a cluster's worker has threads, and Python 3.11 cannot parse in two at once.
    folders = [Path(package.__path__[0]) for package in (sim, spec)]
    paths = [path for folder in folders for path in sorted(folder.rglob("*"))]
    texts = [path.read_text(encoding="utf-8") for path in paths if path.suffix in (".py", ".cpp")]
    source = Source(0, 256)
    noise = source.receive(source.messages(_SAMPLE_BLOCKS), 0)
    return _hash("".join(texts).encode() + noise.astype("<f4").tobytes())


def signal_fingerprint(sent: Transmission) -> str:
    """Tells codes, interleavers and puncturing apart, by what is sent of some messages."""
    coded = encode(sent.code, Source(0, sent.k).messages(_SAMPLE_BLOCKS))
    shape = np.append([sent.k, sent.length], sent.order).astype("<i8")
    return _hash(shape.tobytes() + coded.tobytes())


def _hash(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()[:24]
