"""The encoder's Verilog, in place of the model, and its speed."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from turbogen.sim.types import Bits
from turbogen.spec.codes.code import Code
from turbogen.spec.cores.manifest import Core
from turbogen.spec.errors import JobError
from turbogen.tb.blocks import Block, Result
from turbogen.tb.encoder.blocks import EncoderStimulus, message_block
from turbogen.tb.job import Job
from turbogen.tb.runner import require_cocotb, run_tests
from turbogen.tb.tools import Icarus, Verilator, find_simulator


class Timing(NamedTuple):
    """In clocks, at the ports, with sources that never pause and sinks that never stall."""

    period: float  # between back-to-back blocks, in the steady state
    latency: int  # from the offer of a block to an empty core, until its last beat


class RtlEncoder:
    """Runs under cocotb, by default on the quickest simulator."""

    def __init__(self, core: Core, simulator: Verilator | Icarus | None = None) -> None:
        require_cocotb()
        self._core, self._simulator = core, simulator or find_simulator()

    def encode(self, code: Code, messages: Bits) -> Bits:
        """As `sim.model.encoder.encode`."""
        length = code.length(messages.shape[1])
        words = self.codewords(code, list(messages))
        return np.array(words, np.uint8).reshape(len(messages), length)

    def codewords(self, code: Code, messages: Sequence[Bits]) -> list[Bits]:
        """The same for messages of any sizes."""
        answers = self._replay([message_block(code, message) for message in messages])
        words = []
        for index, (message, (result, _)) in enumerate(zip(messages, answers, strict=True)):
            length = code.length(len(message))
            if result.status.error or len(result.message) != -(-length // 8):
                raise JobError(
                    f"the core answered block {index} with error {result.status.error} "
                    f"and {len(result.message)} bytes for {length} bits"
                )
            words.append(np.unpackbits(np.frombuffer(result.message, np.uint8), count=length))
        return words

    def timing(self, code: Code, k: int) -> Timing:
        block = EncoderStimulus(self._core.options).block(code, k)
        ends = [clock for _, clock in self._replay([block] * 5)]
        return Timing((ends[4] - ends[2]) / 2, ends[0])

    def _replay(self, blocks: Sequence[Block]) -> list[tuple[Result, int]]:
        job = Job(self._core.options, blocks=tuple(blocks))
        (outcome,) = run_tests(
            self._core, self._simulator, "turbogen.tb.encoder.replay", ["replay"], job
        )
        if outcome.failure:
            raise JobError(f"{self._core.options.name}: {outcome.failure}")
        return outcome.value
