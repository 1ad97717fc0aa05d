"""The cocotb regression. It takes all that it needs from the core's options, so it serves any core.

Every result is compared with the model's, and `Ports` watches the rules on every clock.
"""

from collections.abc import Awaitable, Callable, Iterator
from itertools import chain, islice, product
from typing import Any

import cocotb
import numpy as np
from cocotb.triggers import RisingEdge

from turbogen.spec.codes.conv import ConvCode
from turbogen.spec.words import MOST_HALF_ITERATIONS, Check
from turbogen.tb.blocks import Block, beats, pass_clocks
from turbogen.tb.job import Job, get, put
from turbogen.tb.plan import Plan
from turbogen.tb.ports import Ports, decoder_ports

SCENARIOS: list[str] = []

# With inline framing, these orders cannot occur.
ORDERS_OF_WORDS = (
    "packet_before_its_control_word",
    "packet_only_after_its_control_word",
    "status_taken_only_after_bits",
    "bits_taken_only_after_status",
)

# One more than a core can hold, so that every buffer is used again.
_MANY = 4
# By then, a header has been taken and looked up.
_HEADER_CLOCKS = 20


def scenario(run: Callable[[Ports, Plan], Awaitable[None]]) -> Any:
    """Make a cocotb test that starts from a reset, with a seed of its own."""
    name, number = run.__name__, len(SCENARIOS)
    SCENARIOS.append(name)

    async def test(dut: Any) -> None:
        job: Job = get("job")
        plan = Plan(job.options, (job.seed, number), job.clocks, job.all_sizes)
        ports = decoder_ports(dut, job.options, plan.rng)
        await ports.reset()
        await run(ports, plan)
        put(name, ports.blocks_checked)

    return cocotb.test(name=name)(test)


@scenario
async def sizes_and_codes(ports: Ports, plan: Plan) -> None:
    """Three half-iterations use both address orders, and stored metrics and extrinsic values."""
    sizes = plan.telling_sizes()
    blocks = (plan.undecodable(code, k, half_iterations=3) for code, k in sizes)
    least = len(sizes) if plan.all_sizes else 2 * len(plan.options.all_codes)
    await ports.exchange(plan.afford(blocks, 0.35, least))


@scenario
async def checks_and_early_stops(ports: Ports, plan: Plan) -> None:
    ways = list(product(plan.options.checks, (False, True)))
    codes = plan.options.codes or plan.options.conv_codes

    def blocks() -> Iterator[Block]:
        for (check, run_all), (code, k) in zip(ways, plan.short_sizes(codes), strict=False):
            yield plan.clean(code, k, half_iterations=3, check=check, run_all=run_all)
        for (code, k), (check, run_all) in product(plan.telling_sizes(codes), ways[2:]):
            yield plan.noisy(code, k, half_iterations=9, check=check, run_all=run_all)

    await ports.exchange(plan.afford(blocks(), 0.2, len(ways)))


@scenario
async def stable_only_where_reliable(ports: Ports, plan: Plan) -> None:
    def blocks() -> Iterator[Block]:
        for code, k in plan.short_sizes(plan.options.codes or None):
            if Check.STABLE in code.checks:
                nothing = np.zeros(code.length(k), np.int8)
                yield plan.block(code, k, nothing, half_iterations=5, check=Check.STABLE)
                yield from (plan.faint(code, k, half_iterations=7) for _ in range(3))
            else:
                yield plan.clean(code, k).with_control(check=Check.STABLE)

    await ports.exchange(plan.afford(blocks(), 0.05, 3))


@scenario
async def half_iteration_counts(ports: Ports, plan: Plan) -> None:
    code = min(plan.options.codes or plan.options.conv_codes, key=lambda code: code.sizes[0])
    k = code.sizes[0]
    affordable = 2 * plan.clocks // pass_clocks(plan.options, k, code)
    counts = (1, 2, 5, 1, min(max(affordable, 9), MOST_HALF_ITERATIONS), 4)
    blocks = [plan.undecodable(code, k, half_iterations=n) for n in counts]
    blocks += [plan.undecodable(rate, 9, half_iterations=0) for rate in plan.options.conv_codes]
    await ports.exchange(blocks)


@scenario
async def saturated_and_empty_blocks(ports: Ports, plan: Plan) -> None:
    def blocks() -> Iterator[Block]:
        for code, k in plan.telling_sizes():
            yield plan.saturated(code, k, half_iterations=6)
            nothing = np.zeros(code.length(k), np.int8)
            check = Check.CRC24A if Check.CRC24A in code.checks else Check.NONE
            yield plan.block(code, k, nothing, half_iterations=2, check=check)
            yield plan.saturated(code, k, wrong=0, half_iterations=4)

    await ports.exchange(plan.afford(blocks(), 0.15, 3))


@scenario
async def unsupported_control_words(ports: Ports, plan: Plan) -> None:
    """The word is blamed whatever the packet's length, and the blocks around it are right."""
    blocks: list[Block] = []
    for code in plan.options.all_codes:
        good = plan.undecodable(code, code.sizes[0], half_iterations=2)
        first, second, *others = plan.unsupported(good)
        short = [plan.resized(block, 1 + n % 3) for n, block in enumerate(others)]
        blocks += [good, first, good, *plan.misframed(second), *short, good]
    await ports.exchange(blocks)


@scenario
async def misplaced_tlast(ports: Ports, plan: Plan) -> None:
    blocks: list[Block] = []
    for code in plan.options.all_codes:
        good = plan.undecodable(code, code.sizes[0], half_iterations=2)
        faulty = plan.misframed(plan.clean(code, code.sizes[0], half_iterations=1))
        blocks += chain.from_iterable((block, good) for block in faulty)
    await ports.exchange(blocks)


@scenario
async def spare_bytes_of_the_last_beat(ports: Ports, plan: Plan) -> None:
    """Every packet ends in garbage; these end in the strongest, after the most spare bytes."""
    width = plan.options.llr_bytes
    sizes = islice(plan.short_sizes(), 12)
    code, k = max(sizes, key=lambda size: -size[0].length(size[1]) % width)
    block = plan.undecodable(code, k, half_iterations=2)
    length = beats(plan.options, len(block.packet)) * width
    fills = (b"\x7f", b"\x80")
    await ports.exchange([Block(block.control, block.packet.ljust(length, f)) for f in fills])


@scenario
async def packet_before_its_control_word(ports: Ports, plan: Plan) -> None:
    blocks = plan.afford(plan.assorted(), 0.02, _MANY)
    for block in blocks:
        await ports.send_packet_first(block, lead=int(plan.rng.integers(2, 30)))
    await ports.expect(blocks)


@scenario
async def packet_only_after_its_control_word(ports: Ports, plan: Plan) -> None:
    blocks = plan.afford(plan.assorted(), 0.02, _MANY)
    for block in blocks:
        await ports.send_control_first(block)
    await ports.expect(blocks)


@scenario
async def status_taken_only_after_bits(ports: Ports, plan: Plan) -> None:
    blocks = plan.afford(plan.assorted(), 0.02, _MANY)
    ports.offer(blocks)
    await ports.expect(blocks, first=ports.bits)


@scenario
async def bits_taken_only_after_status(ports: Ports, plan: Plan) -> None:
    blocks = plan.afford(plan.assorted(), 0.02, _MANY)
    ports.offer(blocks)
    await ports.expect(blocks, first=ports.status)


@scenario
async def idle_sources_and_stalled_sinks(ports: Ports, plan: Plan) -> None:
    for gaps, back_pressure in ((0.6, 0), (0, 0.8), (0.4, 0.4)):
        ports.pause(gaps=gaps, back_pressure=back_pressure)
        await ports.exchange(plan.afford(plan.assorted(), 0.03, _MANY))


@scenario
async def sinks_stalled_until_the_core_is_full(ports: Ports, plan: Plan) -> None:
    blocks = list(islice(plan.assorted(), 2 * _MANY))
    ports.hold_sinks(True)
    ports.offer(blocks)
    await ports.clocks(sum(map(plan.cost, blocks[:_MANY])))
    ports.hold_sinks(False)
    await ports.expect(blocks)


@scenario
async def reset_in_mid_block(ports: Ports, plan: Plan) -> None:
    """A, then B cut short while it loads, decodes and unloads, and A again after each reset."""
    sizes = list(islice(plan.short_sizes(), 2))
    a, b = (plan.undecodable(code, k, half_iterations=3) for code, k in sizes)
    code, k = sizes[-1]

    async def loading() -> None:
        if plan.options.inline:
            await ports.clocks(_HEADER_CLOCKS)
        else:
            await ports.control.wait()
        await ports.clocks(beats(plan.options, len(b.packet)) // 2)

    async def decoding() -> None:
        await ports.llr.wait()
        await ports.clocks(k if isinstance(code, ConvCode) else pass_clocks(plan.options, k))

    async def unloading() -> None:
        await RisingEdge(ports.dut.m_axis_bits_tvalid)
        await ports.clocks(1)

    ports.pause(gaps=0.2, back_pressure=0.4)
    await ports.exchange([a, b, a])
    for stage in (loading, decoding, unloading):
        ports.offer([b])
        await stage()
        await ports.reset()
        await ports.exchange([a])
