"""The protocol suite: cocotb tests that drive any kind of core through its ports."""
