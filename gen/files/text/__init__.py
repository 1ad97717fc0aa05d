"""The text parser, which serves soft values, bits and interleaver tables."""
