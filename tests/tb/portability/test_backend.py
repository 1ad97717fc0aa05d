"""The Verilog of random logic does in Icarus what that logic does in Amaranth's simulator."""

import operator
import random
import subprocess

import pytest
from amaranth import Cat, Const, Module, Mux, Signal, signed
from amaranth.lib import wiring
from amaranth.lib.memory import Memory
from amaranth.lib.wiring import In, Out
from amaranth.sim import Simulator

from turbogen.gen.emit.verilog import component_verilog

PARTS, BITS = 8, 7
_NAMES = "add sub mul and_ or_ xor eq ne lt le gt ge"
BINARY = [getattr(operator, name) for name in _NAMES.split()]
UNARY = [operator.invert, operator.neg, abs, *map(operator.methodcaller, ("any", "all", "xor"))]


class RandomLogic(wiring.Component):
    """Submodules of nested statements, each of which may use what those before it give."""

    given: In(12)
    found: Out(PARTS * BITS)

    def __init__(self, seed):
        super().__init__()
        self.rng = random.Random(seed)
        self.known = [self.given[:4], self.given[4:8].as_signed(), self.given[8], self.given[9:]]

    def value(self, depth):
        rng = self.rng
        if depth == 0:
            return rng.choice([*self.known, Const(rng.randint(-3, 5)), Const(0, 0)])
        a, b = self.value(depth - 1), self.value(depth - 1)
        low = rng.randrange(len(a) + 1)
        forms = [rng.choice(BINARY)(a, b)] * 4 + [rng.choice(UNARY)(a), a << b[:2], a >> b[:2]]
        forms += [Mux(self.value(0), a, b), Cat(a, b), a[low:], Cat(a).bit_select(b[:2], 3)]
        return rng.choice(forms)

    def assign(self, m, domain, target, depth):
        for kind in self.rng.choices(["whole", "part", "if", "switch"][: 4 if depth else 2], k=2):
            if kind == "if":
                for branch in (m.If(Cat(self.value(1))), m.Elif(Cat(self.value(1))), m.Else()):
                    with branch:
                        self.assign(m, domain, target, depth - 1)
            elif kind == "switch":
                with m.Switch(Cat(self.value(1), self.given)[:2]):
                    for _ in range(3):
                        with m.Case(*self.rng.sample([0, 1, 2, 3, "1-", "--"], 2)):
                            self.assign(m, domain, target, depth - 1)
            else:
                m.d[domain] += (target[2:5] if kind == "part" else target).eq(self.value(2))

    def elaborate(self, platform):
        m = Module()
        for number in range(PARTS):
            m.submodules[f"part_{number}"] = part = Module()
            result = Signal(signed(BITS), init=self.rng.randrange(-9, 9), name="result")
            domain = self.rng.choice(["comb", "sync"])
            self.assign(part, domain, result, 2)
            self.known.append(result)
            m.d.comb += self.found.word_select(number, BITS).eq(result)
        m.d.sync += Signal(name="clocked").eq(1)
        return m


def in_amaranth(design, inputs):
    outputs = []

    async def bench(context):
        for value in inputs:
            context.set(design.given, value)
            outputs.append(context.get(design.found))
            await context.tick()

    simulator = Simulator(design)
    simulator.add_clock(1e-6)
    simulator.add_testbench(bench)
    simulator.run()
    return outputs


def in_icarus(icarus, folder, design, inputs):
    tick = "#1 clk = 1; #1 clk = 0;"
    steps = "".join(f'given = {value}; #1 $display("%0d", found); {tick}\n' for value in inputs)
    bench = f"""module bench;
      reg clk = 0, rst = 1; reg [11:0] given = 0; wire [{len(design.found) - 1}:0] found;
      dut dut(clk, rst, given, found);
      initial begin {tick} rst = 0; {steps} end
    endmodule"""
    (folder / "bench.v").write_text(component_verilog(design, "dut") + bench)
    subprocess.run([icarus.program, "-g2012", "-o", "sim", "bench.v"], cwd=folder, check=True)
    printed = subprocess.check_output([icarus.program.with_name("vvp"), "sim"], cwd=folder)
    return printed.decode().split()


@pytest.mark.parametrize(
    "seed", [*range(12), *(pytest.param(n, marks=pytest.mark.exhaustive) for n in range(12, 300))]
)
def test_random_logic(icarus, tmp_path, seed):
    inputs = random.Random(seed).choices(range(1 << 12), k=50)
    expected = in_amaranth(RandomLogic(seed), inputs)
    assert in_icarus(icarus, tmp_path, RandomLogic(seed), inputs) == [*map(str, expected)]


class Columns(wiring.Component):
    """A RAM of three columns, of which two share an enable, that is read where it is written."""

    given: In(12)
    found: Out(9)

    def elaborate(self, platform):
        m = Module()
        m.submodules.words = words = Memory(shape=9, depth=32, init=[])
        writer = words.write_port(granularity=3)
        reader = words.read_port()
        m.d.comb += [
            writer.en.eq(Cat(self.given[9].replicate(2), self.given[10])),
            writer.addr.eq(self.given[11]),
            writer.data.eq(self.given),
            reader.addr.eq(writer.addr),
            self.found.eq(reader.data),
        ]
        return m


def test_a_rams_shape_is_not_guessed_from_its_wiring(icarus, tmp_path):
    inputs = [0x600, 0xE00, 0, *random.Random(0).choices(range(1 << 12), k=50)]
    assert "__ram_1r1w_32x9_we3(" in component_verilog(Columns(), "dut")
    expected = in_amaranth(Columns(), inputs)
    assert in_icarus(icarus, tmp_path, Columns(), inputs)[3:] == [*map(str, expected)][3:]


@pytest.mark.parametrize("places", [0, 5, 12])
def test_a_shift_by_a_constant_is_only_wires(icarus, tmp_path, places):
    class Shifter(Columns):
        def elaborate(self, platform):
            m = Module()
            m.d.comb += self.found.eq(self.given >> Const(places, 4))
            m.d.sync += Signal(name="clocked").eq(1)
            return m

    inputs = random.Random(0).choices(range(1 << 12), k=20)
    assert ">>" not in component_verilog(Shifter(), "dut")
    expected = [str(value >> places & 0x1FF) for value in inputs]
    assert in_icarus(icarus, tmp_path, Shifter(), inputs) == expected


def test_what_verilog_would_compute_otherwise_is_refused():
    class Divider(Columns):
        def elaborate(self, platform):
            m = Module()
            m.d.comb += self.found.eq(self.given[:6].as_signed() // self.given[6:])
            return m

    with pytest.raises(NotImplementedError, match="divides"):
        component_verilog(Divider(), "dut")
