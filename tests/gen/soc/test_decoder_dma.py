"""The LiteX module's registers. The example's test runs it with a core, a CPU and its header."""

from types import SimpleNamespace

import pytest

pytest.importorskip("litex")

from migen import Instance, run_simulation

import turbogen
from turbogen.litex import DecoderDMA

PLATFORM = SimpleNamespace(add_source=lambda path, copy: None)


def module_for(folder, depth, **given):
    (folder / "turbo_decoder.v").touch()
    return DecoderDMA(PLATFORM, turbogen.Core(folder, turbogen.resolve(code="lte", **given)), depth)


def test_a_full_queue_has_no_room_until_a_reset(tmp_path):
    dma, rooms = module_for(tmp_path, 3, rate_matching=True, harq=True), []

    def write(register, value):
        yield [register.r.eq(value), register.re.eq(1)]
        yield
        yield register.re.eq(0)
        yield from (None,) * 5
        rooms.append((yield dma.room.status))

    def software():
        yield dma.bytes.storage.eq(100)
        yield from write(dma.reset, 1)
        for _ in range(4):
            yield from write(dma.start, 8 + 4)
        yield from write(dma.reset, 1)

    # No bus answers, and Migen cannot simulate the core.
    logic = dma.get_fragment()
    logic.specials = {each for each in logic.specials if not isinstance(each, Instance)}
    run_simulation(logic, software())
    assert rooms == [0b111111] * 4 + [0b101111, 0b111111]


def test_what_cannot_work_is_refused(tmp_path):
    with pytest.raises(turbogen.RequestError, match="emit it with --rate-matching"):
        module_for(tmp_path, 16)
    with pytest.raises(ValueError, match="depth=1 must be at least 2"):
        module_for(tmp_path, 1, rate_matching=True)
