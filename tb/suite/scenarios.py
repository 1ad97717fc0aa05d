"""The protocol suite: one set of cocotb tests for every kind of core.

The kind's adapter makes the blocks. Every result is compared with the model's, and `Ports`
monitors the protocol on every clock.
"""

from collections.abc import Awaitable, Callable, Iterator
from dataclasses import replace
from itertools import chain, islice, product
from typing import Any

import cocotb
from cocotb.triggers import RisingEdge

from turbogen.spec.options.kinds import SISO, TURBO, VITERBI
from turbogen.spec.options.options import Options
from turbogen.spec.words import MOST_HALF_ITERATIONS, Check
from turbogen.tb.adapters.base import Adapter
from turbogen.tb.adapters.catalogue import adapter_for
from turbogen.tb.adapters.decoder import DecoderAdapter
from turbogen.tb.adapters.rate_matching import RateMatchingAdapter
from turbogen.tb.blocks import Block, pass_clocks
from turbogen.tb.suite.job import Job, get, put
from turbogen.tb.suite.ports import Ports

_APPLIES: dict[str, Callable[[Options], bool]] = {}

# By then, a header has been taken and looked up.
_HEADER_CLOCKS = 20


def scenarios(options: Options) -> list[str]:
    """The names of the tests that apply to this core, in their order."""
    return [name for name, applies in _APPLIES.items() if applies(options)]


def _scenario(applies: Callable[[Options], bool]) -> Callable[..., Any]:
    """A decorator for cocotb tests that start from a reset, each with a seed of its own."""

    def register(run: Callable[..., Awaitable[None]]) -> Any:
        name, number = run.__name__, len(_APPLIES)
        _APPLIES[name] = applies

        async def test(dut: Any) -> None:
            job: Job = get("job")
            plan = adapter_for(job.options, (job.seed, number), job.clocks)
            await (ports := Ports(dut, plan)).reset()
            await run(ports, plan)
            put(name, ports.blocks_checked)

        return cocotb.test(name=name)(test)

    return register


on_every_core = _scenario(lambda options: True)
on_decoders = _scenario(lambda options: options.kind in (TURBO, VITERBI))
with_spare_bytes = _scenario(lambda options: options.kind is not SISO)
with_separate_words = _scenario(lambda options: not options.inline)
with_harq = _scenario(lambda options: options.harq)


@on_every_core
async def sizes_and_codes(ports: Ports, plan: Adapter) -> None:
    blocks, least = plan.every_size()
    await ports.exchange(list(blocks) if get("job").all_sizes else plan.afford(blocks, 0.35, least))


@on_decoders
async def checks_and_early_stops(ports: Ports, plan: DecoderAdapter) -> None:
    ways = list(product(plan.options.checks, (False, True)))
    codes = plan.options.codes or plan.options.conv_codes

    def blocks() -> Iterator[Block]:
        for (check, run_all), (code, k) in zip(ways, plan.short_sizes(codes), strict=False):
            yield plan.clean(code, k, half_iterations=3, check=check, run_all=run_all)
        for (code, k), (check, run_all) in product(plan.telling_sizes(codes), ways[2:]):
            yield plan.noisy(code, k, half_iterations=9, check=check, run_all=run_all)

    await ports.exchange(plan.afford(blocks(), 0.2, len(ways)))


@on_decoders
async def stable_only_where_reliable(ports: Ports, plan: DecoderAdapter) -> None:
    def blocks() -> Iterator[Block]:
        for code, k in plan.short_sizes(plan.options.codes or None):
            if Check.STABLE in code.checks:
                yield plan.empty(code, k, half_iterations=5, check=Check.STABLE)
                yield from (plan.faint(code, k, half_iterations=7) for _ in range(3))
            else:
                yield plan.clean(code, k).with_control(check=Check.STABLE)

    await ports.exchange(plan.afford(blocks(), 0.05, 3))


@on_decoders
async def half_iteration_counts(ports: Ports, plan: DecoderAdapter) -> None:
    code = min(plan.options.codes or plan.options.conv_codes, key=lambda code: code.sizes[0])
    k = code.sizes[0]
    affordable = 2 * plan.clocks // pass_clocks(plan.options, k, code)
    counts = (1, 2, 5, 1, min(max(affordable, 9), MOST_HALF_ITERATIONS), 4)
    blocks = [plan.undecodable(code, k, half_iterations=n) for n in counts]
    blocks += [plan.undecodable(rate, 9, half_iterations=0) for rate in plan.options.conv_codes]
    await ports.exchange(blocks)


@on_every_core
async def saturated_and_empty_blocks(ports: Ports, plan: Adapter) -> None:
    await ports.exchange(plan.extremes())


@on_every_core
async def unsupported_control_words(ports: Ports, plan: Adapter) -> None:
    """The word is blamed whatever the packet's length, and the blocks around it are right."""
    blocks: list[Block] = []
    for good in plan.smallest():
        first, second, *others = plan.unsupported(good)
        short = [plan.resized(block, 1 + n % 3) for n, block in enumerate(others)]
        blocks += [first, good, first, good, *plan.misframed(second), good, *short, good]
    await ports.exchange(blocks)


@on_every_core
async def misplaced_tlast(ports: Ports, plan: Adapter) -> None:
    pairs = ((block, good) for good in plan.smallest() for block in plan.misframed(good))
    await ports.exchange(list(chain.from_iterable(pairs)))


@with_spare_bytes
async def spare_bytes_of_the_last_beat(ports: Ports, plan: Adapter) -> None:
    """Every packet ends in garbage; these end in the strongest, after the most spare bytes."""
    block = max(islice(plan.short(), 12), key=lambda block: -len(block.packet) % plan.width)
    length = plan.beats(len(block.packet)) * plan.width
    fills = (b"\x7f", b"\x80")
    await ports.exchange([replace(block, packet=block.packet.ljust(length, f)) for f in fills])


@with_separate_words
async def packet_before_its_control_word(ports: Ports, plan: Adapter) -> None:
    blocks = plan.afford(plan.assorted(), 0.02, plan.many)
    for block in blocks:
        await ports.send_packet_first(block, lead=int(plan.rng.integers(2, 30)))
    await ports.expect(blocks)


@with_separate_words
async def packet_only_after_its_control_word(ports: Ports, plan: Adapter) -> None:
    """The last blocks take turns with packets that come first."""
    blocks = plan.afford(plan.assorted(), 0.02, plan.many)
    for block in blocks:
        await ports.send_control_first(block)
    early, late = islice(plan.short(), 2)
    await ports.send_packet_first(early, lead=2)
    await ports.send_control_first(late)
    await ports.expect([*blocks, early, late])


@with_separate_words
async def status_taken_only_after_bits(ports: Ports, plan: Adapter) -> None:
    ports.offer(blocks := plan.afford(plan.assorted(), 0.02, plan.many))
    await ports.expect(blocks, first=ports.sink)


@with_separate_words
async def bits_taken_only_after_status(ports: Ports, plan: Adapter) -> None:
    ports.offer(blocks := plan.afford(plan.assorted(), 0.02, plan.many))
    await ports.expect(blocks, first=ports.status)


@on_every_core
async def idle_sources_and_stalled_sinks(ports: Ports, plan: Adapter) -> None:
    for gaps, back_pressure in ((0.8, 0), (0, 0.8), (0.5, 0.5)):
        ports.pause(gaps=gaps, back_pressure=back_pressure)
        await ports.exchange(plan.afford(plan.assorted(), 0.03, plan.many))


@on_every_core
async def sinks_stalled_until_the_core_is_full(ports: Ports, plan: Adapter) -> None:
    for blocks in plan.backlogs():
        ports.hold_sinks(True)
        ports.offer(blocks)
        await ports.clocks(sum(map(plan.cost, blocks[: plan.many])))
        ports.hold_sinks(False)
        await ports.expect(blocks)


@on_every_core
async def reset_in_mid_block(ports: Ports, plan: Adapter) -> None:
    """A, then B cut short while it loads, runs and leaves, and A again after each reset."""
    a, b = islice(plan.short(), 2)

    def word_taken() -> Awaitable[Any]:
        return ports.clocks(_HEADER_CLOCKS) if plan.options.inline else ports.control.wait()

    stages: list[tuple[Callable[[], Awaitable[Any]], tuple[int, ...]]] = [
        (word_taken, (2, 8, max(1, plan.beats(len(b.packet)) // 2))),
        (ports.source.wait, (2, 8, plan.run_clocks(b) // 3)),
        (lambda: RisingEdge(ports.sink.bus.tvalid), (1, 5)),
    ]
    ports.pause(gaps=0.2, back_pressure=0.4)
    await ports.exchange([a, b, a])
    for begun, delays in stages:
        for clocks in delays:
            ports.offer([b])
            await begun()
            await ports.clocks(clocks)
            await ports.reset()
            await ports.exchange([a])


@with_harq
async def soft_buffers_return(ports: Ports, plan: RateMatchingAdapter) -> None:
    """Four transmissions of two blocks. Each buffer is offered well before its control word."""
    blocks = [block.with_control(combine=False, keep=True) for block in islice(plan.short(), 2)]
    await ports.exchange(blocks)
    for rv in (2, 3, 1):
        pairs = zip(blocks, plan.expected(blocks), strict=True)
        blocks = [
            replace(block.with_control(combine=True, rv=rv), soft_buffer=result.soft_buffer)
            for block, result in pairs
        ]
        await ports.send_soft_buffers_first(blocks, lead=_HEADER_CLOCKS)
        await ports.expect(blocks)
