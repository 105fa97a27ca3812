"""What a trace reports of a method's subproblems and line searches."""

from dataclasses import dataclass


@dataclass
class Counts:
    line_searches: int = 0
    unit_steps: int = 0
    backtracks: int = 0
    failed_searches: int = 0
    inner_iterations: int = 0
    capped_solves: int = 0
