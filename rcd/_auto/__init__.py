"""The fast solver: a working-set proximal Newton method. solver.py has its loop."""
