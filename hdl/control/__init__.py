"""The iteration control, the trellis counter and early stopping."""
