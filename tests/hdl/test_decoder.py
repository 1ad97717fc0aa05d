import numpy as np

from turbogen.hdl.cores.decoder import TurboDecoder
from turbogen.sim.model.decoder import decode
from turbogen.spec.options.resolve import resolve
from turbogen.spec.words import Control, Status


def test_the_decoder_is_plain_amaranth_that_simulates(simulate):
    options = resolve(
        code="lte", ps=2, pt=1, window=8, min_piece=20, max_k=40, llr_bytes=4, bits_bytes=8
    )
    soft = np.random.default_rng(3).integers(-40, 40, (1, 132), dtype=np.int8)
    dut = TurboDecoder(options)

    async def send(pins, port, **fields):
        pins.set([port.tvalid, *(getattr(port, name) for name in fields)], [1, *fields.values()])
        while not pins.get(port.tready):
            await pins.tick()
        await pins.tick()
        pins.set(port.tvalid, 0)

    async def bench(pins):
        await send(pins, dut.s_axis_ctrl, tdata=Control(k=40, half_iterations=3, tag=77).pack())
        for number, beat in enumerate(soft.view("<u4")[0]):
            await send(pins, dut.s_axis_llr, tdata=beat, tlast=number == 32)
        await pins.tick(400)
        bits, status = dut.m_axis_bits, dut.m_axis_status
        assert pins.get([bits.tvalid, bits.tlast, bits.tkeep, status.tvalid]) == [1, 1, 31, 1]
        assert Status.unpack(pins.get(status.tdata)) == Status(half_iterations=3, tag=77)
        due = decode(options, options.codes[0], 40, soft, half_iterations=3).bits
        assert pins.get(bits.tdata) == int.from_bytes(np.packbits(due).tobytes(), "little")

    simulate(dut, bench)
