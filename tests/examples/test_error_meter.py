import subprocess
from pathlib import Path

import pytest

from turbogen.gen.emit.core import emit_core
from turbogen.spec.options.resolve import resolve
from turbogen.spec.words import CONTROL_WORD, Check
from turbogen.tb.simulators.tools import MissingToolError, find_icarus

EXAMPLE = Path(__file__).resolve().parents[2] / "examples" / "error_meter.v"
K, BYTES = 64, 4
BENCH = """
module bench;
  reg clk = 0, rst = 1;
  reg [75:0] setting;
  reg [63:0] report;
  wire serial_out;
  error_meter #(4) meter(clk, rst, setting[0], serial_out);
  always #1 clk = !clk;
  // The register slice must pass each of the source's beats once, in order.
  reg [32:0] beats [0:4095];
  integer made = 0, taken = 0, altered = 0;
  always @(negedge clk) if (meter.running === 1) begin
    beats[made] = {meter.left[12], meter.values};
    made = made + !meter.stalled;
    if (meter.valid && meter.ready) begin
      altered = altered + (meter.beat !== beats[taken]);
      taken = taken + 1;
    end
  end
  initial begin
    if (!$value$plusargs("setting=%h", setting)) $finish;
    repeat (76) @(posedge clk) setting <= setting >> 1;
    rst <= 0;
    repeat (2000) @(posedge clk);
    wait (meter.place == 1);
    repeat (64) @(posedge clk) report = {serial_out, report[63:1]};
    $display("%0d %0d %0d", report[31:0], report[63:32], altered);
    $finish;
  end
endmodule
"""


def test_the_meter_counts_decoded_blocks_and_those_with_too_few_iterations(tmp_path):
    try:
        icarus = find_icarus()
    except MissingToolError as error:
        pytest.skip(str(error))
    core = emit_core(resolve("ecp5-85k", ps=1, max_k=K, window=16, llr_bytes=BYTES), tmp_path)
    (tmp_path / "bench.v").write_text(BENCH)
    subprocess.run([icarus.program, "bench.v", EXAMPLE, core.verilog], cwd=tmp_path, check=True)

    def counts(half_iterations):
        fields = {"k": K, "code": 0, "half_iterations": half_iterations, "check": Check.CRC24A}
        setting = (3 * K + 12) // BYTES - 2 << 64 | CONTROL_WORD.const(fields).as_bits()
        command = [icarus.program.with_name("vvp"), tmp_path / "a.out", f"+setting={setting:x}"]
        met, wrong, altered = map(int, subprocess.check_output(command).split()[:3])
        assert altered == 0
        return met, wrong

    met, wrong = counts(8)
    assert met >= 3 and wrong <= 1
    met, wrong = counts(1)
    assert wrong > met
