"""Decoding by a core's Verilog, in place of the model."""

from collections.abc import Callable, Sequence
from functools import partial

import numpy as np

from turbogen.sim.model.decoder import Decoded
from turbogen.sim.types import SoftBytes
from turbogen.spec.codes.code import Code
from turbogen.spec.cores.framing import message_bytes
from turbogen.spec.cores.manifest import Core
from turbogen.spec.errors import JobError
from turbogen.spec.words import Check, Control
from turbogen.tb.blocks import Block, Result
from turbogen.tb.harness import Harness
from turbogen.tb.runner import replay, require_cocotb
from turbogen.tb.tools import MissingToolError, find_icarus, find_verilator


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
        control = Control(k=k, code=code.id, half_iterations=half_iterations, check=check)
        results = self._run([Block(control, row.astype(np.int8).tobytes()) for row in soft])
        length = message_bytes(self._options, k)
        for index, result in enumerate(results):
            if result.status.error or len(result.message) != length:
                raise JobError(
                    f"the core answered block {index} with error {result.status.error} "
                    f"and {len(result.message)} of {length} bytes"
                )
            if self._options.soft_output and len(result.soft) != k:
                raise JobError(f"the core gave {len(result.soft)} of block {index}'s {k} values")
        values = np.array([np.frombuffer(result.soft, np.int8) for result in results], np.int8)
        packed = np.frombuffer(b"".join(result.message for result in results), np.uint8)
        return Decoded(
            np.unpackbits(packed.reshape(len(results), length), axis=1, count=k),
            np.array([result.status.half_iterations for result in results], np.int64),
            np.array([result.status.check_met for result in results], np.bool_),
            soft=values.reshape(len(results), k) if self._options.soft_output else None,
        )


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
