"""The commands, one a file, and what they share."""

# Each is `command` in the module of its name, which is imported only if it is to run.
COMMANDS = {
    "emit": "Write a core's Verilog. This runs if no command is named.",
    "encode": "Turn message bits into code bits, or into noisy soft values.",
    "decode": "Turn soft values into message bits, by model or Verilog.",
    "verify": "Check a core's Verilog against the model, with cocotb.",
    "synth": "Measure a core's area and clock, with Yosys and nextpnr.",
    "ber": "Measure the error rates of the bit-exact model.",
    "explore": "Measure every combination of some options, and mark the best.",
    "interleaver": "Design an interleaver for parallel SISOs, or analyse one.",
    "dbcf": "Size the buffers for an interleaver with memory contention.",
    "benchmark": "Measure the tables of docs/performance.md.",
}
