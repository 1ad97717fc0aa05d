"""Benches that drive a core's Verilog through its ports."""
