"""The paper: Algorithm 1 (in algorithm.py), its parts, and its four methods (in paper.py)."""
