"""Solvers of the subproblem on a working set. backend.py says what each must do."""
