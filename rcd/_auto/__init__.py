"""`auto`: the fast solver. compose.py chooses its parts; the paper's half knows nothing of it."""
