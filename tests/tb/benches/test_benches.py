"""The benches themselves: each must notice a core that breaks a rule."""

from pathlib import Path

import pytest

from turbogen.spec.cores.manifest import Core
from turbogen.spec.errors import JobError
from turbogen.spec.options.resolve import resolve
from turbogen.spec.words import Error, Status
from turbogen.tb.blocks import Result, Stamps
from turbogen.tb.simulators.harness import Harness
from turbogen.tb.simulators.tools import Verilator, installed_verilators
from turbogen.tb.stimulus import Stimulus
from turbogen.tb.suite.runner import replay

OPTIONS = resolve(name="refuser", code="lte", ps=1, max_k=40, llr_bytes=4, bits_bytes=2)
BLOCKS = [Stimulus(OPTIONS, n).clean(OPTIONS.codes[0], 40, reserved=1) for n in range(40)]
REFUSALS = [Result(b"\0", Status(error=Error.CONTROL, tag=b.control.tag)) for b in BLOCKS]

# What a bench must say, and the change to the Verilog that must make it say so.
FAULTS = {
    "hangs": ("s_axis_llr_tready = loading", "s_axis_llr_tready = 0"),
    "tkeep has a hole": ("m_axis_bits_tkeep = 1", "m_axis_bits_tkeep = 2"),
    "status_tlast is low": ("m_axis_status_tlast = 1", "m_axis_status_tlast = 0"),
    "in reset": ("status_due, tag} <= 0", "status_due, tag} <= 1 << 16"),
}
HARNESS_FAULTS = FAULTS | {
    "m_axis_bits changed while it was stalled": ("if (m_axis_bits_tready) bits_due", "bits_due"),
    "m_axis_status changed while": ("if (m_axis_status_tready) status_due", "status_due"),
    "without a clock": ("tready = loading", "tready = loading && s_axis_llr_tvalid"),
    "tlast never came": (
        "keep = 1;\n  assign m_axis_bits_tlast = 1",
        "keep = 3;\n  assign m_axis_bits_tlast = 0",
    ),
}
COCOTB_FAULTS = FAULTS | {
    "m_axis_bits_tdata is X+ after reset": ("bits_tdata = 0", "bits_tdata = never_set"),
    "never ends": ("if (m_axis_bits_tready) bits_due <= 0;", ""),
}


@pytest.fixture
def refuser(tmp_path):
    def write(old="", new=""):
        verilog = Path(__file__).with_name("refuser.v").read_text()
        assert old in verilog
        (tmp_path / "refuser.v").write_text(verilog.replace(old, new))
        return Core(tmp_path, OPTIONS)

    return write


def test_the_harness_works_with_every_installed_verilator(refuser, verilator):
    for program, version in installed_verilators().items():
        harness = Harness(refuser(), Verilator(program, version, verilator.compiler))
        assert harness.run(BLOCKS, gaps=0.5, back_pressure=0.5) == REFUSALS


def test_stamps_count_the_clocks(refuser, verilator):
    # One clock for the control word, 33 for the packet's 132 bytes, and one for the result.
    first, second = Harness(refuser(), verilator).run(BLOCKS[:2])
    assert (first.stamps, second.stamps) == (Stamps(1, 33, 34, 34), Stamps(36, 68, 69, 69))


def test_pauses_and_resets_reach_the_core(refuser, verilator):
    harness = Harness(refuser(), verilator)
    paused = harness.run(BLOCKS, gaps=0.5, back_pressure=0.5)
    assert any(result.stamps.last_in - result.stamps.first_in > 32 for result in paused)
    assert any(result.stamps.first_out - result.stamps.last_in > 1 for result in paused)

    # This core counts its resets, whatever it starts from.
    counting = refuser("tag} <= 0;", "tag} <= 0;\n    never_set <= never_set + rst;")
    verilog = counting.verilog.read_text().replace("{tag, 16'h", "{never_set, 16'h")
    counting.verilog.write_text(verilog)
    harness = Harness(counting, verilator)
    once, twice = (harness.run(BLOCKS, reset_after=n)[0].status.tag for n in (0, 10))
    assert twice - once == 4
    assert len({harness.run(BLOCKS, seed=seed)[0].status.tag for seed in range(4)}) == 4


@pytest.mark.parametrize("fault", HARNESS_FAULTS)
def test_the_harness_names_a_broken_rule(refuser, verilator, fault):
    with pytest.raises(JobError, match=fault):
        Harness(refuser(*HARNESS_FAULTS[fault]), verilator).run(BLOCKS, gaps=0.3, back_pressure=0.3)


def test_cocotb_gives_the_same_results(refuser, simulator):
    assert replay(refuser(), simulator, BLOCKS) == REFUSALS


@pytest.mark.parametrize("fault", COCOTB_FAULTS)
def test_cocotb_names_a_broken_rule(refuser, icarus, fault):
    with pytest.raises(JobError, match=fault):
        replay(refuser(*COCOTB_FAULTS[fault]), icarus, BLOCKS)


def test_verilog_that_does_not_compile_is_reported(refuser, verilator, icarus):
    core = refuser("endmodule", "end")
    with pytest.raises(JobError, match=r"(?s)verilator(_bin)? failed.*refuser\.v"):
        Harness(core, verilator)
    with pytest.raises(JobError, match=r"(?s)iverilog failed.*refuser\.v"):
        replay(core, icarus, BLOCKS)


def test_streams_that_differ_from_the_manifest_are_reported(refuser, verilator):
    with pytest.raises(JobError, match="not as wide as the manifest says"):
        Harness(refuser("[31:0] s_axis_llr", "[63:0] s_axis_llr"), verilator).run(BLOCKS)
