"""What goes into the SISO alone, and what must come out."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from turbogen.sim.model.standalone import extrinsic
from turbogen.spec.cores.siso import (
    SISO_CONTROL_WORD,
    SMALLEST_K,
    SisoControl,
    count_steps,
    sizes,
    step_bytes,
    window_steps,
)
from turbogen.spec.options.options import Options
from turbogen.spec.widths import Widths
from turbogen.spec.words import Error, Status
from turbogen.tb.blocks import Result


@dataclass(frozen=True)
class SisoBlock:
    """A control word and its packet, which is a whole number of beats."""

    control: SisoControl
    packet: bytes = field(repr=False)


def expected(options: Options, block: SisoBlock) -> Result:
    """The model's answer, or an error."""
    control, width = block.control, step_bytes(options)
    soft = np.frombuffer(block.packet, np.int8).reshape(1, -1, width)
    missing = count_steps(options, control.k, control.terminated) - soft.shape[1]
    if control.reserved or control.k not in sizes(options):
        error = Error.CONTROL
    elif missing:
        error = Error.EARLY_TLAST if missing > 0 else Error.LATE_TLAST
    else:
        values = extrinsic(options, soft, terminated=control.terminated)
        return Result(values.tobytes(), Status(tag=control.tag))
    return Result(bytes(width), Status(error=int(error), tag=control.tag))


def first_mismatch(
    options: Options, blocks: Sequence[SisoBlock], results: Sequence[Result]
) -> str | None:
    """Name the first result that differs from what is expected, if any does."""
    width = step_bytes(options)
    for index, (block, result) in enumerate(zip(blocks, results, strict=True)):
        due = expected(options, block)
        if result.status != due.status:
            fault = f"the status is {result.status}, not {due.status}"
        elif len(result.message) != len(due.message):
            fault = f"{len(result.message) // width} beats came, not {len(due.message) // width}"
        elif result.message != due.message:
            wrong = np.flatnonzero(np.not_equal(list(result.message), list(due.message)))
            step, byte = divmod(wrong[0], width)
            fault = f"{len(wrong)} values differ from the model's, first byte {byte} of step {step}"
        else:
            continue
        return f"block {index} ({block.control}, {len(block.packet) // width} beats): {fault}"
    return None


class SisoStimulus:
    """Seeded blocks for one core."""

    def __init__(self, options: Options, seed: int | Sequence[int] = 0) -> None:
        self.options = options
        self.rng = np.random.default_rng(seed)

    def block(self, k: int, terminated: bool, choices: Sequence[int] | None = None) -> SisoBlock:
        """Values drawn from `choices`. By default they are small, so that no output saturates."""
        if choices is None:
            widths = Widths.of(self.options)
            most = max(1, min(widths.llr_max, widths.ext_max) // 2)
            choices = range(-most, most + 1)
        length = count_steps(self.options, k, terminated) * step_bytes(self.options)
        packet = self.rng.choice(choices, length).astype(np.int8).tobytes()
        return SisoBlock(self._control(k, terminated), packet)

    def saturated(self, k: int, terminated: bool, wrong: float) -> SisoBlock:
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
        return SisoBlock(self._control(k, terminated), packet)

    def _control(self, k: int, terminated: bool) -> SisoControl:
        return SisoControl(k=k, terminated=terminated, tag=int(self.rng.integers(1 << 16)))

    def short(self) -> SisoBlock:
        return self.block(int(self.rng.integers(SMALLEST_K, 41)), bool(self.rng.integers(2)))

    def resized(self, block: SisoBlock, beats: int) -> SisoBlock:
        length = beats * step_bytes(self.options)
        return SisoBlock(block.control, (block.packet + self.rng.bytes(length))[:length])

    def misframed(self, block: SisoBlock) -> list[SisoBlock]:
        """`block` with tlast on the first beat, a beat early, a beat late and much too late."""
        due = len(block.packet) // step_bytes(self.options)
        return [self.resized(block, beats) for beats in (1, due - 1, due + 1, 3 * due) if beats]

    def unsupported(self, block: SisoBlock) -> list[SisoBlock]:
        """`block` with each kind of control word that the core must refuse."""
        control = block.control
        # A core that drops K's upper bits would take the last three for valid.
        wrong = [SMALLEST_K - 1, self.options.max_k + 1, 0xFFFF]
        wrong += [control.k | 1 << bit for bit in (13, 14, 15)]
        controls = [replace(control, k=k) for k in wrong]
        reserved = range(SISO_CONTROL_WORD["reserved"].width)
        controls += [replace(control, reserved=1 << bit) for bit in reserved]
        return [SisoBlock(each, block.packet) for each in controls]

    def assorted(self, count: int) -> Iterator[SisoBlock]:
        """Short blocks, and now and then a faulty one."""
        for number in range(count):
            block = self.short()
            if number % 4 == 2:
                faulty = self.misframed(block) if number % 8 == 2 else self.unsupported(block)
                block = faulty[self.rng.integers(len(faulty))]
            yield block

    def telling_sizes(self) -> list[int]:
        """Every size, in the order of what they can reveal."""
        options = self.options
        # About a whole number of windows in each piece, the padding goes from none to the most.
        round_of_windows = options.bip * window_steps(options)
        awkward = [
            rounds * round_of_windows + offset
            for rounds in (1, 2, 3)
            for offset in range(-options.trellis.memory - 1, 2)
        ]
        shuffled = self.rng.permutation(sizes(options)).tolist()
        wanted = [SMALLEST_K, SMALLEST_K + 1, *awkward, options.max_k, *shuffled]
        return [k for k in dict.fromkeys(wanted) if k in sizes(options)]
