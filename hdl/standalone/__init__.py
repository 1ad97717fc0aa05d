"""The SISO alone, between buffers that give it streams in natural order."""
