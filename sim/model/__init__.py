"""The bit-exact decoders and encoders."""
