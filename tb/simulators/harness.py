"""A core's Verilog compiled with a C++ driver, for runs too long for cocotb."""

import struct
import subprocess
from collections.abc import Sequence
from pathlib import Path

from turbogen.spec.cores.manifest import Core
from turbogen.spec.cores.ports import streams
from turbogen.spec.errors import JobError
from turbogen.spec.options.options import Options
from turbogen.tb.adapters.catalogue import adapter_for
from turbogen.tb.blocks import Block, Result, Stamps, has_packet, input_packets, read_result
from turbogen.tb.simulators.tools import Verilator, find_verilator
from turbogen.tb.simulators.verilate import build_program


class Harness:
    """Builds the core, or finds it in the cache, and then runs blocks through its ports."""

    def __init__(self, core: Core, verilator: Verilator | None = None) -> None:
        self.options = core.options
        self._adapter = adapter_for(self.options)
        longest = self._adapter.longest_packets()
        ports = [
            f"{'KEPT' if each.keep else 'PACKETS' if each.last else 'WORDS'}"
            f"({each.name},{each.width},{longest.get(each.name, 0)})"
            for each in streams(self.options)
        ]
        main, flags = Path(__file__).with_suffix(".cpp"), [f"-DSTREAMS={','.join(ports)}"]
        self._program = build_program(verilator or find_verilator(), core, main, flags)

    def run(
        self,
        blocks: Sequence[Block],
        *,
        gaps: float = 0.0,
        back_pressure: float = 0.0,
        seed: int = 0,
        reset_after: int = 0,
        interrupted: Sequence[Block] | None = None,
    ) -> list[Result]:
        """Each block's result, with its stamps. A hang or a broken port rule is a `JobError`.

        `gaps` and `back_pressure` are the shares of clocks for which the sources and the sinks
        pause. `seed` fixes the pauses, and what every register and RAM holds at the start.
        With `reset_after`, the core first gets the `interrupted` blocks, by default the same ones,
        and is reset after that many clocks.
        """
        if not (0 <= gaps < 1 and 0 <= back_pressure < 1):
            raise ValueError(f"gaps={gaps} and back_pressure={back_pressure} must be in [0, 1)")
        options = self.options
        dropped = (blocks if interrupted is None else interrupted) if reset_after else ()
        sent = [*dropped, *blocks]
        traffic = (gaps, back_pressure, seed % 2**64, reset_after, len(dropped))
        done = subprocess.run(
            [self._program, *map(str, (self._adapter.patience(sent), *traffic))],
            input=b"".join(_serialised(options, block) for block in sent),
            capture_output=True,
        )
        if done.returncode:
            fault = (done.stderr or done.stdout[-500:]).decode(errors="replace").strip()
            raise JobError(f"{options.name}: {fault or f'the simulation died ({done.returncode})'}")
        return [_parse(options, line) for line in done.stdout.decode().splitlines()]


def _serialised(options: Options, block: Block) -> bytes:
    packets = (struct.pack("=Q", len(each)) + each for each in input_packets(options, block))
    due = (has_packet(options, block, each) for each in streams(options) if not each.is_input)
    return b"".join(packets) + bytes(due)


def _parse(options: Options, line: str) -> Result:
    fields = line.split(" ")
    stamps, packets = Stamps(*map(int, fields[:4])), map(bytes.fromhex, fields[4:])
    return read_result(options, list(packets), stamps)
