"""The RTL engines: a core's Verilog in place of the model, for each kind of core."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np

from turbogen.sim.model.decoder import Decoded
from turbogen.sim.types import Bits, SoftBytes
from turbogen.spec.codes.code import Code
from turbogen.spec.cores.framing import message_bytes
from turbogen.spec.cores.manifest import Core
from turbogen.spec.cores.rate_matching import RateMatchingControl
from turbogen.spec.cores.siso import SisoControl, count_steps
from turbogen.spec.errors import JobError
from turbogen.spec.words import Check
from turbogen.tb.adapters.encoder import EncoderAdapter, message_block
from turbogen.tb.adapters.siso import SisoAdapter
from turbogen.tb.blocks import Block, Result
from turbogen.tb.simulators.harness import Harness
from turbogen.tb.simulators.tools import (
    Icarus,
    MissingToolError,
    Verilator,
    find_icarus,
    find_simulator,
    find_verilator,
)
from turbogen.tb.stimulus import codeword_block
from turbogen.tb.suite.runner import replay, require_cocotb, timed_replay


class RtlDecoder:
    """Runs on the compiled harness, or under cocotb on Icarus where that cannot be built."""

    def __init__(self, core: Core) -> None:
        self._options, self._run = core.options, _choose_simulation(core)

    def decode(
        self,
        code: Code,
        k: int,
        soft: SoftBytes,
        *,
        half_iterations: int = 16,
        check: Check = Check.NONE,
    ) -> Decoded:
        """Decode each row of `soft`, as `sim.model.decoder.decode` does."""
        code.require_size(k)
        fields = {"k": k, "code": code.id, "half_iterations": half_iterations, "check": check}
        rows = soft.astype(np.int8)
        blocks = [codeword_block(self._options, row, **fields) for row in rows]
        return self._decoded(k, self._run(blocks))

    def receive(self, transmissions: Sequence[tuple[RateMatchingControl, SoftBytes]]) -> Decoded:
        """With rate matching: the result of each row's last transmission.

        Each soft buffer that the core keeps goes back in with that row's next transmission.
        """
        kept = [b""] * len(transmissions[0][1])
        for control, values in transmissions:
            # The bits of an earlier transmission are not wanted.
            word = replace(control, half_iterations=1) if control.keep else control
            rows = zip(values, kept, strict=True)
            results = self._run([Block(word, row.tobytes(), soft_buffer=old) for row, old in rows])
            decoded, kept = self._decoded(control.k, results), [r.soft_buffer for r in results]
        return decoded

    def _decoded(self, k: int, results: Sequence[Result]) -> Decoded:
        length = message_bytes(self._options, k)
        _require_whole(results, [length] * len(results), k * self._options.soft_output)
        values = np.array([np.frombuffer(result.soft, np.int8) for result in results], np.int8)
        packed = np.frombuffer(b"".join(result.message for result in results), np.uint8)
        return Decoded(
            np.unpackbits(packed.reshape(len(results), length), axis=1, count=k),
            np.array([result.status.half_iterations for result in results], np.int64),
            np.array([result.status.check_met for result in results], np.bool_),
            soft=values.reshape(len(results), k) if self._options.soft_output else None,
        )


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
        words = self.codewords(code, list(messages))
        return np.array(words, np.uint8).reshape(len(messages), code.length(messages.shape[1]))

    def codewords(self, code: Code, messages: Sequence[Bits]) -> list[Bits]:
        """The same for messages of any sizes."""
        results = replay(self._core, self._simulator, [message_block(code, m) for m in messages])
        lengths = [code.length(len(message)) for message in messages]
        _require_whole(results, [-(-length // 8) for length in lengths])
        return [
            np.unpackbits(np.frombuffer(result.message, np.uint8), count=length)
            for result, length in zip(results, lengths, strict=True)
        ]

    def timing(self, code: Code, k: int) -> Timing:
        block = EncoderAdapter(self._core.options).block(code, k)
        ends = [clock for _, clock in timed_replay(self._core, self._simulator, [block] * 5)]
        return Timing((ends[4] - ends[2]) / 2, ends[0])


def rtl_extrinsic(core: Core, soft: SoftBytes, *, terminated: bool) -> SoftBytes:
    """As `sim.model.standalone.extrinsic`."""
    k = soft.shape[1] - count_steps(core.options, 0, terminated)
    blocks = [Block(SisoControl(k=k, terminated=terminated), row.tobytes()) for row in soft]
    values = b"".join(result.message for result, _ in _run_siso(core, blocks))
    return np.frombuffer(values, np.int8).reshape(soft.shape).copy()


def siso_clocks_per_block(core: Core, k: int) -> float:
    """The clocks between back-to-back, terminated blocks in the steady state, at the ports."""
    block = SisoAdapter(core.options).block(k, terminated=True)
    # The first block finds the core empty, and the two buffers make the others go in pairs.
    ends = [clock for _, clock in _run_siso(core, [block] * 4)]
    return (ends[3] - ends[1]) / 2


def _run_siso(core: Core, blocks: Sequence[Block]) -> list[tuple[Result, int]]:
    require_cocotb()
    answers = timed_replay(core, find_simulator(), blocks)
    _require_whole([result for result, _ in answers], [len(block.packet) for block in blocks])
    return answers


def _require_whole(results: Sequence[Result], lengths: Sequence[int], values: int = 0) -> None:
    """Each result must be free of errors, and have its length and so many a-posteriori `values`."""
    for index, (result, length) in enumerate(zip(results, lengths, strict=True)):
        if result.status.error or len(result.message) != length:
            raise JobError(
                f"the core answered block {index} with error {result.status.error} "
                f"and {len(result.message)} of {length} bytes"
            )
        if len(result.soft) != values:
            raise JobError(f"the core gave {len(result.soft)} of block {index}'s {values} values")


def _choose_simulation(core: Core) -> Callable[[Sequence[Block]], list[Result]]:
    try:
        return Harness(core, find_verilator()).run
    except MissingToolError as no_harness:
        try:
            icarus = find_icarus()
            require_cocotb()
        except MissingToolError:
            raise MissingToolError(
                f"{no_harness}. Icarus Verilog also serves, slowly: `apt install iverilog` "
                "and `pip install 'turbogen[verify]'`"
            ) from None
        return partial(replay, core, icarus)
