"""Other libraries' solvers, as methods. Each has its input and settings as it likes them best.

All minimise the same F as rcd, and stop on their own test at the tolerance. Only those for a race
of estimators fit an intercept.
"""

from workflow.peers.estimators import (
    AdelieEstimator,
    EstimatorPeer,
    GlumEstimator,
    ScikitLearnCV,
    ScikitLearnEstimator,
    ScikitLearnPath,
    SkglmEstimator,
)
from workflow.peers.foreign import Adelie
from workflow.peers.glmnet import Glmnet, GlmnetEstimator
from workflow.peers.least_squares import Nnls
from workflow.peers.peer import Peer
from workflow.peers.scikit_learn import Lars, ScikitLearn
from workflow.peers.working_sets import Blitz, Celer, Skglm

__all__ = [
    "Adelie",
    "AdelieEstimator",
    "Blitz",
    "Celer",
    "EstimatorPeer",
    "Glmnet",
    "GlmnetEstimator",
    "GlumEstimator",
    "Lars",
    "Nnls",
    "Peer",
    "ScikitLearn",
    "ScikitLearnCV",
    "ScikitLearnEstimator",
    "ScikitLearnPath",
    "Skglm",
    "SkglmEstimator",
]
