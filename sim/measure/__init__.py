"""Error rates, the floating-point reference, and the DBCF's cycle model."""
