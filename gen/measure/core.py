"""A core's throughput, latency and area, by simulation and synthesis of its Verilog."""

from functools import cached_property
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any, NamedTuple

from turbogen.gen.emit.core import emit_core
from turbogen.gen.measure.store import Store, circuit_fingerprint
from turbogen.gen.measure.synthesis import Synthesised, kept_synthesis
from turbogen.sim.cache import Key, digest
from turbogen.sim.scaling.quantiser import core_level
from turbogen.spec.codes.code import Code
from turbogen.spec.cores.manifest import Core, manifest_text
from turbogen.spec.cores.result_migrations import released_hardware_key, released_stopping_key
from turbogen.spec.options.options import Options
from turbogen.spec.words import Check
from turbogen.tb import stimulus, throughput
from turbogen.tb.simulators.harness import Harness

# Blocks that are timed with early stopping, and those before and after them that are not.
_STOPPING_BLOCKS, _MARGIN = 500, 6

# Raise it when the benches would give other figures for the same circuit and blocks.
_METHOD = 1


class Stopping(NamedTuple):
    """The speed with which noisy blocks pass, each stopping on its CRC."""

    blocks: int
    failed: int
    mean_iterations: float
    bits_per_clock: float


class MeasuredCore:
    """A core's speed and area. It is emitted afresh, as its circuit is the key of each figure."""

    def __init__(self, store: Store, options: Options) -> None:
        self.options = options
        self._store = store
        self._core = _emit_into(store.subfolder("cores"), options)
        self._verilog = self._core.verilog.read_text(encoding="utf-8")
        self._circuit = circuit_fingerprint(self._verilog)

    @cached_property
    def _harness(self) -> Harness:
        self._store.announce(f"simulating {self._core.verilog}")
        return Harness(self._core)

    def synthesis(self, target: str, **settings: Any) -> Synthesised:
        """The keywords are those of `kept_synthesis`."""
        return kept_synthesis(self._store, self._verilog, self.options.name, target, **settings)

    def clocks(
        self, code: Code, k: int, half_iterations: int, check: Check = Check.NONE, **sent: int
    ) -> float:
        """Between back-to-back blocks at the ports. A `check` is made, and never met.

        `sent` is further fields of the control word of a core with rate matching.
        """
        key = self._key(code.label, k, half_iterations, check=check.name, **sent)

        def measure() -> float:
            harness, halves = self._harness, half_iterations
            return throughput.clocks_per_block(harness, code, k, halves, check=check, **sent)

        return self._store.keep("clocks", key, measure, released_hardware_key(key))

    def mixed(self, code: Code, half_iterations: int) -> float:
        """The bits a clock for one block of each size, shuffled."""

        def measure() -> float:
            return throughput.mixed_bits_per_clock(self._harness, code, half_iterations)

        return self._store.keep("mixed", self._key(code.name, 0, half_iterations), measure)

    def latency(self, code: Code, k: int, half_iterations: int) -> int:
        """From the last beat in to the first beat out, for a block alone."""
        key = self._key(code.name, k, half_iterations)

        def measure() -> int:
            return throughput.latency(self._harness, code, k, half_iterations)

        return self._store.keep("latency", key, measure, released_hardware_key(key))

    def stopping(self, code: Code, k: int, half_iterations: int, ebn0_db: float) -> Stopping:
        def measure() -> dict[str, Any]:
            source = stimulus.Stimulus(self.options)
            blocks = [
                source.noisy(code, k, ebn0_db, half_iterations=half_iterations, check=Check.CRC24A)
                for _ in range(_STOPPING_BLOCKS + 2 * _MARGIN)
            ]
            results = self._harness.run(blocks)[_MARGIN - 1 : -_MARGIN]
            ends = [result.stamps.last_out for result in results if result.stamps]
            timed = [result.status for result in results[1:]]
            return Stopping(
                blocks=len(timed),
                failed=sum(not status.check_met for status in timed),
                mean_iterations=sum(status.half_iterations for status in timed) / (2 * len(timed)),
                bits_per_clock=k * len(timed) / (ends[-1] - ends[0]),
            )._asdict()

        signal = {"ebn0_db": ebn0_db, "level": core_level(self.options)}
        key = self._key(code.name, k, half_iterations, blocks=[_MARGIN, _STOPPING_BLOCKS], **signal)
        released = released_stopping_key(key, self.options)
        return Stopping(**self._store.keep("stopping", key, measure, released))

    def _key(self, code: str, k: int, half_iterations: int, **more: Any) -> Key:
        block = {"code": code, "k": k, "half_iterations": half_iterations}
        return {"method": _METHOD, "verilog": self._circuit, **block, **more}


def efficiency(options: Options, k: int, half_iterations: int, clocks: float) -> float:
    """The share of the steps that all the SISOs could take in `clocks` that decode the block."""
    return k * half_iterations / (options.ps * options.pt * clocks)


def _emit_into(cores: Path, options: Options) -> Core:
    """The folder is named after its contents, so that another run never changes it."""
    with TemporaryDirectory(dir=cores, prefix=".draft-") as draft:
        verilog = emit_core(options, draft).verilog.read_text(encoding="utf-8")
        folder = cores / digest(manifest_text(options) + verilog)
        folder.mkdir(exist_ok=True)
        for path in list(Path(draft).iterdir()):
            path.replace(folder / path.name)
    return Core(folder, options)
