"""The adapter of the stand-alone SISO decoder."""

from collections.abc import Iterable, Iterator, Sequence

import numpy as np

from turbogen.sim.model.standalone import extrinsic
from turbogen.spec.cores.siso import (
    SISO_CONTROL_WORD,
    SMALLEST_K,
    SisoControl,
    count_steps,
    sizes,
    window_steps,
)
from turbogen.spec.widths import Widths
from turbogen.spec.words import Status
from turbogen.tb.adapters.base import Adapter
from turbogen.tb.blocks import Block, Result, pass_clocks

_LONGEST_SHORT = 40
_ENDINGS = (False, True)


class SisoAdapter(Adapter):
    """Its packets are soft values and its results extrinsic values, a trellis step a beat."""

    many = 6  # it holds one in the input buffer, and two in the output buffers

    def packet_bytes(self, block: Block) -> int | None:
        control = block.control
        if control.reserved or control.k not in sizes(self.options):
            return None
        return count_steps(self.options, control.k, control.terminated) * self.width

    def expected(self, blocks: Sequence[Block]) -> list[Result]:
        return [self._result(block) for block in blocks]

    def _result(self, block: Block) -> Result:
        status = Status(error=self.error(block), tag=block.control.tag)
        if status.error:
            return Result(bytes(self.width), status)
        soft = np.frombuffer(block.packet, np.int8).reshape(1, -1, self.width)
        values = extrinsic(self.options, soft, terminated=block.control.terminated)
        return Result(values.tobytes(), status)

    def locate(self, came: bytes, due: bytes) -> str:
        wrong = np.flatnonzero(np.not_equal(list(came), list(due)))
        step, byte = divmod(wrong[0], self.width)
        return f"{len(wrong)} values differ from the model's, first byte {byte} of step {step}"

    def run_clocks(self, block: Block) -> int:
        return pass_clocks(self.options, block.control.k)

    def patience(self, blocks: Sequence[Block]) -> int:
        return 4 * pass_clocks(self.options, self.options.max_k) + 1000

    def longest_result(self) -> int:
        return count_steps(self.options, self.options.max_k, True) * self.width

    def block(self, k: int, terminated: bool, choices: Sequence[int] | None = None) -> Block:
        """Values drawn from `choices`. By default they are small, so that no output saturates."""
        if choices is None:
            widths = Widths.of(self.options)
            most = max(1, min(widths.llr_max, widths.ext_max) // 2)
            choices = range(-most, most + 1)
        values = self.rng.choice(choices, count_steps(self.options, k, terminated) * self.width)
        control = SisoControl(k=k, terminated=terminated, tag=int(self.rng.integers(1 << 16)))
        return Block(control, values.astype(np.int8).tobytes())

    def saturated(self, k: int, terminated: bool, wrong: float) -> Block:
        """A codeword in bytes of −128 and +127, the share `wrong` of them false."""
        trellis, state = self.options.trellis, 0
        entering = self.rng.integers(2, size=count_steps(self.options, k, terminated))
        entering[k:] = 0
        sent = []
        for bit in entering.tolist():
            _, state, label = trellis.branches()[bit * trellis.states + state]
            sent += [label >> place & 1 for place in range(trellis.outputs)]
        ones = np.array(sent) ^ (self.rng.random(len(sent)) < wrong)
        packet = np.where(ones, 127, -128).astype(np.int8).tobytes()
        return Block(self.block(k, terminated).control, packet)

    def smallest(self) -> list[Block]:
        return [self.block(9, terminated) for terminated in _ENDINGS]

    def short(self) -> Iterator[Block]:
        yield from (self.block(SMALLEST_K + 6, False), self.block(_LONGEST_SHORT, True))
        while True:
            k = int(self.rng.integers(SMALLEST_K, _LONGEST_SHORT + 1))
            yield self.block(k, bool(self.rng.integers(2)))

    def every_size(self) -> tuple[Iterable[Block], int]:
        options = self.options
        # About a whole number of windows in each piece, the padding goes from none to the most.
        round_of_windows = options.bip * window_steps(options)
        offsets = range(-options.trellis.memory - 1, 2)
        awkward = [n * round_of_windows + offset for n in (1, 2, 3) for offset in offsets]
        shuffled = self.rng.permutation(sizes(options)).tolist()
        wanted = dict.fromkeys([SMALLEST_K, SMALLEST_K + 1, *awkward, options.max_k, *shuffled])
        blocks = (self.block(k, end) for k in wanted if k in sizes(options) for end in _ENDINGS)
        return blocks, self.many

    def extremes(self) -> list[Block]:
        k, blocks = min(self.options.max_k, 150), []
        for terminated in _ENDINGS:
            blocks += [self.saturated(k, terminated, wrong) for wrong in (0, 0.1, 0.5)]
            blocks += [self.block(k, terminated, values) for values in ([0], range(-128, 128))]
        return blocks

    def suspect_fields(self, block: Block) -> Iterator[dict[str, int]]:
        yield from ({"k": k} for k in (SMALLEST_K - 1, self.options.max_k + 1, 0xFFFF))
        # A core that drops K's upper bits would take these for valid.
        yield from ({"k": block.control.k | 1 << bit} for bit in (13, 14, 15))
        yield from ({"reserved": 1 << bit} for bit in range(SISO_CONTROL_WORD["reserved"].width))
