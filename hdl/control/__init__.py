"""Blocks, half-iterations and stopping."""
