"""Error rates, and the floating-point reference."""
