"""The work before the first iteration: generating a problem, and starting Python."""

from .measures import SingleCalls
from .problems import instance

FIRST_SOLVE = "import rcd; rcd.solve(rcd.Problem(rcd.LeastSquares([[1.0]], [2.0]), rcd.L1(1.0)))"
EMPTY_CACHE = """
import os, tempfile
cache = tempfile.TemporaryDirectory()
os.environ["NUMBA_CACHE_DIR"] = cache.name
"""
DATA = """
import numpy as np, rcd
from scipy import sparse
from rcd.estimators import ElasticNet, GroupLasso, Lasso, LassoCV
from rcd.estimators import LogisticRegression, LogisticRegressionCV
rng = np.random.default_rng(0)
X = rng.normal(size=(300, 400))
y = X[:, :5].sum(axis=1) + rng.normal(size=300)
S = sparse.random_array((3000, 5000), density=0.01, format="csr", random_state=0)
labels = S @ rng.normal(size=5000) > 0
wide = sparse.csr_array((S.data, S.indices.astype("i8"), S.indptr.astype("i8")), S.shape)
"""
EVERYDAY_CALLS = """
Lasso(0.05).fit(X, y)
ElasticNet(0.05).fit(X, y)
LassoCV(alphas=10).fit(X, y)
LogisticRegression().fit(X, y > 0)
LogisticRegression(fit_intercept=False).fit(X.astype("f4"), y > 0)
LogisticRegressionCV().fit(X, y > 0)
LogisticRegression().fit(S, labels)
LogisticRegression(C=100).fit(S, labels)
LogisticRegression(C=100).fit(S, labels, rng.random(3000))
LogisticRegression(C=100).fit(S.astype("f4"), labels)
LogisticRegression(C=100).fit(wide, labels)
GroupLasso(5, 0.05).fit(X, y)
"""


class Generator(SingleCalls):
    repeat = 7

    def setup(self):
        instance(2**9)

    def time_nesterov(self):
        instance(2**17)

    def peakmem_nesterov(self):
        instance(2**17)


class ColdStart(SingleCalls):
    """In a new interpreter, with an empty compile cache."""

    repeat = 1
    timeout = 600

    def timeraw_first_lasso(self):
        return "Lasso(0.05).fit(X, y)", EMPTY_CACHE + DATA

    def timeraw_everyday_calls(self):
        return EVERYDAY_CALLS, EMPTY_CACHE + DATA

    def timeraw_compile_everything(self):
        return "rcd.precompile(progress=False)", EMPTY_CACHE + DATA


class StartUp(SingleCalls):
    """In a new interpreter, with a warm compile cache."""

    repeat = 4

    def setup(self):
        exec(FIRST_SOLVE)

    def timeraw_import(self):
        return "import rcd; rcd.solve"

    def timeraw_first_solve(self):
        return FIRST_SOLVE
