"""Fountoulakis and Tappenden, "Robust Block Coordinate Descent" (2015).

Start at `RCD.steps` in algorithm.py, which is Algorithm 1. part.py states the five choices that it
leaves open, and methods/ makes them for each method of section 6. The code here uses rcd as a
method of your own would. Import its names from `rcd` and `rcd.parts`.
"""
