"""The cocotb regression of the SISO alone. Every value and status is compared with the model's."""

from collections.abc import Awaitable, Callable
from itertools import chain
from typing import Any

import cocotb
from cocotb.triggers import RisingEdge

from turbogen.tb.blocks import pass_clocks
from turbogen.tb.job import Job, get, put
from turbogen.tb.standalone.blocks import SisoBlock, SisoStimulus
from turbogen.tb.standalone.ports import BLOCKS_HELD, SisoPorts

SCENARIOS: list[str] = []

_MANY = BLOCKS_HELD + 3


def scenario(run: Callable[[SisoPorts, SisoStimulus, Job], Awaitable[None]]) -> Any:
    """Make a cocotb test that starts from a reset, with a seed of its own."""
    name, number = run.__name__, len(SCENARIOS)
    SCENARIOS.append(name)

    async def test(dut: Any) -> None:
        job: Job = get("job")
        make = SisoStimulus(job.options, (job.seed, number))
        ports = SisoPorts(dut, job.options, make.rng)
        await ports.reset()
        await run(ports, make, job)
        put(name, ports.blocks_checked)

    return cocotb.test(name=name)(test)


@scenario
async def sizes_and_endings(ports: SisoPorts, make: SisoStimulus, job: Job) -> None:
    blocks: list[SisoBlock] = []
    left = job.clocks // 4
    for k in make.telling_sizes():
        left -= 2 * pass_clocks(job.options, k)
        if left < 0 and len(blocks) >= _MANY and not job.all_sizes:
            break
        blocks += [make.block(k, terminated) for terminated in (False, True)]
    await ports.exchange(blocks)


@scenario
async def saturated_and_empty_blocks(ports: SisoPorts, make: SisoStimulus, job: Job) -> None:
    k = min(job.options.max_k, 150)
    blocks = []
    for terminated in (False, True):
        blocks += [make.saturated(k, terminated, wrong) for wrong in (0, 0.1, 0.5)]
        blocks += [make.block(k, terminated, values) for values in ([0], range(-128, 128))]
    await ports.exchange(blocks)


@scenario
async def unsupported_control_words(ports: SisoPorts, make: SisoStimulus, job: Job) -> None:
    """The word is blamed whatever the packet's length, and the blocks around it are right."""
    good = make.block(10, False)
    first, second, *others = make.unsupported(good)
    short = [make.resized(block, 1 + n % 3) for n, block in enumerate(others)]
    await ports.exchange([first, good, *make.misframed(second), good, *short, good])


@scenario
async def misplaced_tlast(ports: SisoPorts, make: SisoStimulus, job: Job) -> None:
    faulty = chain.from_iterable(make.misframed(make.block(9, end)) for end in (False, True))
    await ports.exchange([each for block in faulty for each in (block, make.short())])


@scenario
async def packet_before_or_after_its_word(ports: SisoPorts, make: SisoStimulus, job: Job) -> None:
    blocks = list(make.assorted(2 * _MANY))
    for block in blocks[:_MANY]:
        await ports.send_packet_first(block, lead=int(make.rng.integers(2, 30)))
    for block in blocks[_MANY:]:
        await ports.send_control_first(block)
    await ports.expect(blocks)


@scenario
async def either_output_taken_first(ports: SisoPorts, make: SisoStimulus, job: Job) -> None:
    for first in (ports.bits, ports.status):
        blocks = list(make.assorted(_MANY))
        ports.offer(blocks)
        await ports.expect(blocks, first=first)


@scenario
async def idle_sources_and_stalled_sinks(ports: SisoPorts, make: SisoStimulus, job: Job) -> None:
    for gaps, back_pressure in ((0.6, 0), (0, 0.8), (0.4, 0.4)):
        ports.pause(gaps=gaps, back_pressure=back_pressure)
        await ports.exchange(list(make.assorted(_MANY + job.clocks // 10_000)))


@scenario
async def sinks_stalled_until_the_core_is_full(
    ports: SisoPorts, make: SisoStimulus, job: Job
) -> None:
    blocks = [make.short() for _ in range(_MANY)]
    ports.bits.pause = ports.status.pause = True
    ports.offer(blocks)
    await ports.clocks(sum(pass_clocks(job.options, block.control.k) for block in blocks))
    ports.bits.pause = ports.status.pause = False
    await ports.expect(blocks)


@scenario
async def reset_in_mid_block(ports: SisoPorts, make: SisoStimulus, job: Job) -> None:
    """Blocks cut short while they load, run and leave, and a good one after each reset."""
    good, dropped = make.short(), make.block(40, True)

    async def loading() -> None:
        await ports.control.wait()
        await ports.clocks(20)

    async def running() -> None:
        await ports.llr.wait()
        await ports.clocks(30)

    async def leaving() -> None:
        await RisingEdge(ports.dut.m_axis_ext_tvalid)
        await ports.clocks(5)

    for stage in (loading, running, leaving):
        ports.offer([dropped])
        await stage()
        await ports.reset()
        await ports.exchange([good])
