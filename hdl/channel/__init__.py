"""The memories of channel values."""
