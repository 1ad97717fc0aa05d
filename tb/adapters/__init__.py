"""What the protocol suite must know of each kind of core: its blocks, and their results."""
