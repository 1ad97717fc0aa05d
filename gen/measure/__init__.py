"""Measurements of cores, each made once and kept. `explore` and `benchmark` share them."""
