"""A core as a peripheral of a LiteX SoC. It needs the extra `litex`."""
