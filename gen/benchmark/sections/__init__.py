"""The benchmark's measurements, a section to a file."""
