"""The bench of the SISO alone."""
