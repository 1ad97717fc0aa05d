"""Finding the simulators, building a core with Verilator, and the compiled harness."""
