"""The streams: loading blocks, and unloading their results."""
