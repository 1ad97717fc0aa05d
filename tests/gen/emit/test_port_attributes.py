"""The attributes for Vivado: each port has its own, and nothing else has any."""

import re

import pytest

from turbogen.gen.emit.verilog import component_verilog, emit_verilog
from turbogen.gen.measure.store import circuit_fingerprint
from turbogen.gen.synthesis.pins import Pins
from turbogen.spec.options.resolve import resolve

TINY = {"code": "lte", "ps": 1, "pt": 1, "window": 4, "max_k": 40, "boundary": "nii"}


@pytest.mark.parametrize(
    ("given", "buses"),
    [
        ({**TINY, "soft_output": True}, "s_ctrl s_llr m_bits m_status m_soft"),
        ({**TINY, "framing": "inline"}, "s_llr m_bits"),
        ({"top": "siso", "window": 4, "max_k": 40}, "s_ctrl s_llr m_ext m_status"),
        (
            {"top": "encoder", "code": "lte", "max_k": 40, "name": "turbo_decoder"},
            "s_ctrl s_bits m_code m_status",
        ),
    ],
)
def test_every_port_says_what_it_is(given, buses):
    verilog, buses = emit_verilog(resolve(**given)), buses.replace("_", "_axis_").split()
    top = re.search(r"(?ms)^module turbo_decoder\(.*?^endmodule", verilog)[0]
    ports = re.findall(r"(?m)((?:^  \(\*.*\n)*)  (?:in|out)put .* (\w+),?$", top)
    found = {name: dict(re.findall(r'X_INTERFACE_(\w+) = "(.*)"', lines)) for lines, name in ports}
    assert sum(map(len, found.values())) == verilog.count("X_INTERFACE_")

    # `synth` must reach every one of them, and its stored figures must not depend on them.
    wrapper = component_verilog(Pins(verilog, "turbo_decoder"), "pins")
    assert all(f".{name}(" in wrapper for name in found) and "X_INTERFACE_" not in wrapper
    assert circuit_fingerprint(verilog) == circuit_fingerprint(verilog.replace("xilinx", "other"))

    assert found.pop("clk") == {
        "INFO": "xilinx.com:signal:clock:1.0 clk CLK",
        "PARAMETER": f"ASSOCIATED_BUSIF {':'.join(buses)}, ASSOCIATED_RESET rst",
    }
    assert found.pop("rst") == {
        "INFO": "xilinx.com:signal:reset:1.0 rst RST",
        "PARAMETER": "POLARITY ACTIVE_HIGH",
    }
    assert {name.rpartition("_")[0] for name in found} == set(buses)
    for name, attributes in found.items():
        bus, _, role = name.rpartition("_")
        assert attributes == {"INFO": f"xilinx.com:interface:axis:1.0 {bus} {role.upper()}"}
