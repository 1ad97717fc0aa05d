"""The encoder's cocotb regression. Every code bit and status is compared with the model's."""

from collections.abc import Awaitable, Callable
from typing import Any

import cocotb
import numpy as np
from cocotb.triggers import RisingEdge

from turbogen.tb.blocks import Block
from turbogen.tb.encoder.blocks import EncoderStimulus, message_block
from turbogen.tb.encoder.ports import BLOCKS_HELD, EncoderPorts
from turbogen.tb.job import Job, get, put

SCENARIOS: list[str] = []

_MANY = BLOCKS_HELD + 3


def scenario(run: Callable[[EncoderPorts, EncoderStimulus, Job], Awaitable[None]]) -> Any:
    """Make a cocotb test that starts from a reset, with a seed of its own."""
    SCENARIOS.append(run.__name__)

    async def test(dut: Any) -> None:
        job: Job = get("job")
        make = EncoderStimulus(job.options, (job.seed, SCENARIOS.index(run.__name__)))
        await (ports := EncoderPorts(dut, job.options, make.rng)).reset()
        await run(ports, make, job)
        put(run.__name__, ports.blocks_checked)

    return cocotb.test(name=run.__name__)(test)


@scenario
async def codes_and_sizes(ports: EncoderPorts, make: EncoderStimulus, job: Job) -> None:
    blocks: list[Block] = []
    left = job.clocks // 4
    for code, k in make.telling_sizes():
        left -= k
        if left > 0 or job.all_sizes or len(blocks) < 2 * len(job.options.codes):
            blocks.append(make.block(code, k))
    await ports.exchange([*blocks, make.short()])


@scenario
async def plain_messages(ports: EncoderPorts, make: EncoderStimulus, job: Job) -> None:
    """All zeros, all ones, and a lone 1 at either end."""
    for code in job.options.codes:
        k = code.sizes[0]
        messages = np.zeros((4, k), np.uint8)
        messages[1] = messages[2, 0] = messages[3, -1] = 1
        await ports.exchange([message_block(code, message) for message in messages])


@scenario
async def unsupported_control_words(ports: EncoderPorts, make: EncoderStimulus, job: Job) -> None:
    """The word is blamed whatever the packet's length, and the blocks around it are right."""
    good = make.short()
    faulty = make.unsupported(good)
    short = [Block(each.control, good.packet[: 1 + n % 3]) for n, each in enumerate(faulty)]
    await ports.exchange([faulty[0], good, *make.misframed(faulty[1]), good, *short, good])


@scenario
async def misplaced_tlast(ports: EncoderPorts, make: EncoderStimulus, job: Job) -> None:
    for code in job.options.codes:
        faulty = make.misframed(make.block(code, code.sizes[0]))
        await ports.exchange([each for block in faulty for each in (block, make.short())])


@scenario
async def packet_before_or_after_its_word(
    ports: EncoderPorts, make: EncoderStimulus, job: Job
) -> None:
    blocks = list(make.assorted(_MANY))
    for number, block in enumerate(blocks):
        if number % 2:
            await ports.send_packet_first(block, lead=int(make.rng.integers(2, 30)))
        else:
            await ports.send_control_first(block)
    await ports.expect(blocks)


@scenario
async def either_output_taken_first(ports: EncoderPorts, make: EncoderStimulus, job: Job) -> None:
    for sink in (ports.bits, ports.status):
        ports.offer(blocks := list(make.assorted(BLOCKS_HELD)))
        await ports.expect(blocks, first=sink)


@scenario
async def idle_sources_and_stalled_sinks(
    ports: EncoderPorts, make: EncoderStimulus, job: Job
) -> None:
    for gaps, back_pressure in ((0.8, 0), (0, 0.8), (0.5, 0.5)):
        ports.pause(gaps=gaps, back_pressure=back_pressure)
        more = job.clocks // (40 * job.options.codes[0].sizes[0] + 10_000)
        await ports.exchange(list(make.assorted(BLOCKS_HELD + more)))


@scenario
async def sinks_stalled_until_the_core_is_full(
    ports: EncoderPorts, make: EncoderStimulus, job: Job
) -> None:
    """Each code's largest block fills the queue, and those behind it must wait."""
    for code in job.options.codes:
        blocks = [make.block(code, code.sizes[-1]), *(make.short() for _ in range(BLOCKS_HELD))]
        ports.bits.pause = ports.status.pause = True
        ports.offer(blocks)
        await ports.clocks(3 * code.sizes[-1] // 2 + 200)
        ports.bits.pause = ports.status.pause = False
        await ports.expect(blocks)


@scenario
async def reset_in_mid_block(ports: EncoderPorts, make: EncoderStimulus, job: Job) -> None:
    """Blocks cut short while they are judged, load, are read and leave. A good one follows each."""
    for clocks in (2, 8, None):
        for begun in (ports.control.wait, ports.llr.wait):
            ports.offer([make.short()])
            await begun()
            await (ports.clocks(clocks) if clocks else RisingEdge(ports.dut.m_axis_code_tvalid))
            await ports.reset()
            await ports.exchange([make.short()])
