"""The proof of how near an x is to the optimum. certifier.py is the way in."""
