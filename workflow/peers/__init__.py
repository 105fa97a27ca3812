"""Other libraries' solvers, as methods. Each has its input and settings as it likes them best.

All minimise the same F as rcd, with no intercept, and stop on their own test at the tolerance.
"""

from workflow.peers.foreign import Adelie
from workflow.peers.least_squares import Nnls
from workflow.peers.peer import Peer
from workflow.peers.scikit_learn import Lars, ScikitLearn
from workflow.peers.working_sets import Blitz, Celer, Skglm

__all__ = ["Adelie", "Blitz", "Celer", "Lars", "Nnls", "Peer", "ScikitLearn", "Skglm"]
