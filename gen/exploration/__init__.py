"""A sweep over the generator's options: its points, their figures and the best trade-offs."""
