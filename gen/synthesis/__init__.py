"""Area and clock, by Yosys and nextpnr."""
