"""The Verilog of the UMTS address generator, at every K and in both directions."""

import subprocess
import zlib
from pathlib import Path

import numpy as np
import pytest
from amaranth import Cat, DomainRenamer, Module
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from turbogen.gen.emit.verilog import component_verilog
from turbogen.hdl.addresses.umts.generator import UmtsAddresses
from turbogen.hdl.lib.logic import resized
from turbogen.hdl.lib.stall import RUNNING
from turbogen.hdl.plan.memory import MemoryPlan
from turbogen.hdl.plan.sizes import Sizes
from turbogen.spec.cores.manifest import Core
from turbogen.spec.options.resolve import resolve
from turbogen.tb.simulators.verilate import build_program

OPTIONS = resolve(code="umts", ps=2, pt=2, min_piece=20, name="addresses")
(UMTS,) = OPTIONS.codes
OFFSET_BITS = 15


class PlainPorts(wiring.Component):
    start: In(1)
    k: In(16)
    buffer: In(2)
    busy: Out(1)
    row: In(16)
    rows: In(16)
    padding: In(8)
    inverse: In(1)
    targets: Out(64)

    def __init__(self):
        self.inner = UmtsAddresses(MemoryPlan(Sizes(OPTIONS)), UMTS)
        super().__init__()

    def elaborate(self, platform):
        m = Module()
        inner = self.inner
        m.submodules.inner = DomainRenamer({RUNNING: "sync"})(inner)
        m.d.comb += [
            getattr(inner.prepare, n).eq(getattr(self, n)) for n in ("start", "k", "buffer")
        ]
        m.d.comb += [
            inner.request[name].eq(getattr(self, name)) for name, _ in inner.request.shape()
        ]
        lanes = [
            Cat(resized(t.offset, OFFSET_BITS), t.segment) for own in inner.targets for t in own
        ]
        m.d.comb += [self.busy.eq(inner.prepare.busy), self.targets.eq(Cat(lanes))]
        return m


@pytest.fixture(scope="module")
def permutations(verilator, tmp_path_factory):
    """For each K, the hardware's permutation and its inverse."""
    folder, design = tmp_path_factory.mktemp("addresses"), PlainPorts()
    (folder / "addresses.v").write_text(component_verilog(design, OPTIONS.name))
    main = Path(__file__).with_name("umts_addresses.cpp")
    program = build_program(verilator, Core(folder, OPTIONS), main)
    cuts = {k: OPTIONS.cut(k) for k in np.random.default_rng(1).permutation(UMTS.sizes).tolist()}
    asked = "".join(f"{k} {cut.segment // 2} {cut.padding}\n" for k, cut in cuts.items())
    command = [program, str(design.inner.latency)]
    done = subprocess.run(command, input=asked.encode(), capture_output=True, check=True)
    lengths = np.cumsum([4 * cut.segment for cut in cuts.values()])
    *words, rest = np.split(np.frombuffer(done.stdout, "<u2"), lengths)
    assert not len(rest)
    found = {}
    for (k, cut), own in zip(cuts.items(), words, strict=True):
        segment, offset = np.divmod(own.reshape(2, -1, 2, 2).swapaxes(1, 2), 1 << OFFSET_BITS)
        found[k] = (segment * cut.segment + offset).reshape(2, -1)[:, cut.padding :] - cut.padding
    return found


def test_both_directions_match_every_outside_checksum(permutations, reference_entries):
    rows = reference_entries("umts_interleaver_crc32.csv")
    assert len(rows) == 5075
    for row in rows:
        forwards, inverse = permutations[int(row["K"])]
        undone = np.zeros_like(inverse)
        undone[inverse] = np.arange(len(inverse))
        for order in (forwards, undone):
            assert zlib.crc32(order.astype("<u2").tobytes()) == int(row["crc32"], 16), row["K"]


def test_both_directions_equal_the_model(permutations):
    for k, (forwards, inverse) in permutations.items():
        assert np.array_equal(forwards, UMTS.permutation(k)), k
        assert np.array_equal(inverse[forwards], np.arange(k)), k
