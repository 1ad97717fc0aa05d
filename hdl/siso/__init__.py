"""Soft-in, soft-out decoders. They know nothing of interleavers or ports."""
