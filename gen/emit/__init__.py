"""A core's folder: the Verilog, and what serves those who never touch Python."""
