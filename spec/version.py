"""The numbers that a stored core is checked against."""

VERSION = "0.2.0"

MANIFEST_FORMAT = 1

# Rises whenever the same options would give other bits.
ARITHMETIC = 1
