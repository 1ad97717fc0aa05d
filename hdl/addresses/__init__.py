"""Address generators: the interleavers, computed on the fly. `catalogue` lists them."""
