"""Measurements of cores, each made once and cached."""
