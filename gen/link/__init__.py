"""Sending and receiving blocks, for the commands and the Python API alike."""
