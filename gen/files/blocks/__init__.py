"""Files of blocks of soft values or bits."""
