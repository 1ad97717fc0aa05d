"""The NumPy golden model, the encoders and the channel."""
