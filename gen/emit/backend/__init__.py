"""From Amaranth's netlist to Verilog that every tool reads alike.

Amaranth's own back end goes through Yosys, whose text keeps ROMs in `initial` blocks, needs a
starting event that SystemVerilog does not give, and is full of dead nets and numbered ports. This
one writes only continuous assignments and clocked blocks, with operands of equal widths.
"""
