"""What the backends' operations cost, in units of one sparse multiply-add.

Costs are modelled and never timed, so that one seed gives one result. The figures are fits to
timings of each operation alone; a choice between two that cost about the same matters little.
"""

from math import inf, sqrt
from typing import NamedTuple

from rcd._matrix.copies import MOST_DENSE
from rcd._matrix.matrix import Matrix
from rcd._support.counts import Counts

MAX_ORDER = 6000  # no larger square matrix is ever built: this one takes 144 MB
MAX_FACTORED = 2000  # columns in a QR factorisation, whose pivots take their number cubed
MAX_GRAM = 2000  # columns in an explicit Gram matrix: with its factor it then takes 64 MB
MAX_NEWTON = 3000  # the order of Newton's equations: with their factor they then take 144 MB

_ROWS_PER_COLUMN = 6  # in a sample: enough for a condition number of about 5
_LEAST_SAMPLE = 3000  # rows: a smaller one saves nothing that matters
_SHORT_ROW = 10  # entries: the Gram matrix of all such rows costs no more than a dozen products
_PYTHON_PER_ITERATION = 1e5
_PYTHON_PER_PRODUCT = 3e4  # in plain conjugate gradients
_PYTHON_PER_STEP = 3e5
_PYTHON_PER_BUILD = 3e5
_DENSE_ENTRY = 0.5  # two products, both vectorised
_SPARSE_ENTRY = 2
_TRIANGULAR_SOLVES = 0.35  # per entry of the factor
_SPARSE_PAIR = 1.3  # two entries of a row, added into the Gram matrix
_SPARSE_LAYOUT = 10  # an entry, moved from its column to its row
_DENSE_PAIR = 0.012  # the same two, by BLAS
_DENSE_LAYOUT = 3
_CHOLESKY = 0.005  # times the order cubed
_SCALING = 5  # per entry of the Gram matrix
_SAMPLING_PASSES = 3
_SAMPLING_PER_ROW = 20
_TALL_QR = 0.1  # times rows × columns²
_SQUARE_QR = 0.5  # times the order cubed, with pivoting and Q
_PIVOT = 2  # per entry of the factors, for a coordinate that joins or leaves
_PYTHON_PER_FACTORING = 2e6  # with its certificate
_BARRIER_STEPS = 50
_QUADRATIC_STEPS = 2  # one solves it, and one mends its rounding
_NEWTON_STEPS = 5
_MOST_BY_ROWS = 2**20  # entries in a Gram matrix's sparse copy, which then takes up to 31 MB
_DOUBLE_PAIR = 0.025  # two entries of a row, by BLAS in float64
_DOUBLE_LAYOUT = 1.5
_DOUBLE_CHOLESKY = 0.012  # times the order cubed
_GRAM_ENTRY = 0.25  # in a sweep
_GROUP_VISIT = 60  # per coordinate
_GROUP_FACTORINGS = 3  # Newton steps on a Gram matrix that solve a set of groups
_EIGENBASIS = 0.2  # times the order cubed
_FEW_SWEEPS = 100  # that an eigenbasis saves at least
_SHORT_GROUP = 64  # coordinates: so few always get one
_LONGEST_EIGENBASIS = 1500  # coordinates: it takes about a second, and cannot be interrupted
_ONE_SECOND = 2e9
_ROW = 10  # a certificate's work on one row
_COLUMN = 15  # the same on one column, with its selection
_MOVING_ROW = 60  # the same in a matrix-free step, with its line search, for the logistic loss
_INNER_ITERATIONS = 6  # in a matrix-free step
_PACKING = 3  # per entry
_GRAM_SWEEPS = 2.5  # per entry of the Gram matrix, in one step
_STEPS_PER_BUILD = 3  # that a Gram matrix serves in a lone solve
_STEPS_PER_RUN = 0.5  # more for each further run of a path
_MOST_STEPS_PER_BUILD = 20
_WIDE = 1.5  # columns in the support per row: from there the ridge, and not ℓ1, makes x unique
SURE_ITERATIONS = 30  # of conjugate gradients for least squares, and twice as many for others
_SWEPT_DENSE_ENTRY = 0.35  # two products, from the cache
_SWEPT_VISIT = 25  # per coordinate
_SWEPT_ROW = 2.5  # in the extrapolation
_COMPILED_ROW = 5  # its loss and its share of the gap
_JOINING = 0.015  # times the order cubed: the factor's updates at one point of a path
_REFRESHES = 0.25  # of a Gram matrix, at such a point
_PYTHON_PER_HOLD = 3e4
_MOST_ITERATIONS = 1000  # in one solve: past this, rounding has spoilt the conjugacy


class Costs(NamedTuple):
    """For a support of k columns that hold `entries` on m rows."""

    k: int
    m: int
    entries: float
    dense: bool

    @property
    def iteration(self) -> float:
        """One step of conjugate gradients."""
        per_entry = _DENSE_ENTRY if self.dense else _SPARSE_ENTRY
        return per_entry * self.entries + _PYTHON_PER_ITERATION

    def order_within(self, iterations: float) -> int:
        """The largest factor that costs no more to apply than so many iterations."""
        return min(int(sqrt(iterations * self.iteration / _TRIANGULAR_SOLVES)), MAX_ORDER)

    @property
    def sample_size(self) -> int:
        """The rows behind a factor."""
        if self.entries <= _SHORT_ROW * self.m:
            return self.m
        return min(self.m, max(_ROWS_PER_COLUMN * self.k, _LEAST_SAMPLE))

    @property
    def sparse_gram(self) -> float:
        """The sample's Gram matrix, row by row."""
        per_entry = _SPARSE_PAIR * self.entries / self.m + _SPARSE_LAYOUT
        return self.sample_size * self.entries / self.m * per_entry

    @property
    def dense_gram(self) -> float:
        """The same from a dense copy, which has the factor's limit of size."""
        size = self.sample_size * self.k
        return size * (_DENSE_PAIR * self.k + _DENSE_LAYOUT) if size <= MAX_ORDER**2 else inf

    @property
    def build(self) -> float:
        """A new factor."""
        gram = min(self.sparse_gram, self.dense_gram)
        sampling = _SAMPLING_PASSES * self.entries + _SAMPLING_PER_ROW * self.m
        factoring = (_CHOLESKY * self.k + _SCALING) * self.k**2
        return gram + sampling + factoring + _PYTHON_PER_BUILD


class GramCosts(NamedTuple):
    """For an explicit Gram matrix of k columns that hold `entries` on m rows."""

    k: int
    m: int
    entries: float
    dense: bool  # whether its copy of them is
    quadratic: bool

    @property
    def max_order(self) -> int:
        """The limit of size."""
        return min(MAX_GRAM, MOST_DENSE // self.m) if self.dense else MAX_GRAM

    @property
    def build(self) -> float:
        """All of it, for new weights."""
        if self.dense:
            return self.k * (self.m * (_DOUBLE_PAIR * self.k + _DOUBLE_LAYOUT) + self.k)
        pairs = self.entries**2 / self.m / 2
        return _SPARSE_PAIR * pairs + _SPARSE_ENTRY * self.entries + self.k**2

    @property
    def step(self) -> float:
        """One Newton step, with its certificate."""
        inner = _GRAM_SWEEPS * self.k**2
        return self._passes + _ROW * self.m + inner + _PYTHON_PER_ITERATION

    @property
    def fits(self) -> bool:
        """Whether it is within its limits."""
        return self.k <= self.max_order and (self.dense or self.entries <= _MOST_BY_ROWS)

    def pays(self, runs: int) -> bool:
        """Whether it is cheaper than the matrix-free backend."""
        inner = _INNER_ITERATIONS * (self._passes + _PYTHON_PER_ITERATION)
        without = inner + matrix_free_step(self.m, self.entries, self.quadratic)
        return self._build_per_step(runs) + self.step < without

    def in_group_sweeps(self, sweeps: float, runs: int) -> float:
        """What it costs to do on it the work of so many sweeps over A's columns, in such sweeps."""
        visits = _GROUP_VISIT * self.k
        sweeps = min(sweeps, _GROUP_FACTORINGS * sweeps_per_factoring(self.k, self.k))
        cost = self._build_per_step(runs) + sweeps * (_GRAM_ENTRY * self.k**2 + visits)
        return cost / (self._passes + visits)

    def _build_per_step(self, runs: int) -> float:
        steps = min(_STEPS_PER_BUILD + _STEPS_PER_RUN * (runs - 1), _MOST_STEPS_PER_BUILD)
        return self.build / steps

    @property
    def _passes(self) -> float:
        return (_DENSE_ENTRY if self.entries == self.k * self.m else _SPARSE_ENTRY) * self.entries


class PointCosts(NamedTuple):
    """For a point of a path in compiled code."""

    sweep: float  # with its extrapolation
    step: float  # on a Gram matrix, with its gap
    refresh: float  # of that matrix and its factor
    on_gram: float  # all that a point costs there beyond the steps that sweeps need too

    @classmethod
    def of(cls, gram: GramCosts, matrix: Matrix) -> "PointCosts":
        k, rows, coupled = gram.k, matrix.n_rows, matrix.n_classes > 1
        passes = gram.entries * (_SPARSE_ENTRY if matrix.is_sparse else _SWEPT_DENSE_ENTRY)
        sweep = passes + _SWEPT_VISIT * k + _SWEPT_ROW * (1 + coupled) * rows
        step = passes * 2 / 3 + _COMPILED_ROW * rows + k**2
        if not gram.fits:
            return cls(sweep, step, inf, inf)
        python = _PYTHON_PER_HOLD * (1 + 2 * coupled)
        refresh = gram.build * (1 + coupled) / 2 + _DOUBLE_CHOLESKY * k**3 + python
        ageing = 0.0 if gram.quadratic else _REFRESHES * (1 + coupled) * refresh + step
        return cls(sweep, step, refresh, _JOINING * k**3 + 2 * k**2 + ageing + python)


class NewtonCosts(NamedTuple):
    """For Newton's equations of order k, on a matrix with m rows that holds `entries`."""

    k: int
    m: int
    entries: float
    dense: bool

    @property
    def iteration(self) -> float:
        """One step of conjugate gradients."""
        per_entry = _DENSE_ENTRY if self.dense else _SPARSE_ENTRY
        return per_entry * self.entries + _PYTHON_PER_PRODUCT

    @property
    def max_iterations(self) -> int:
        """In one solve. On wide data it ends once the dual would have been as quick."""
        dual = NewtonCosts(self.m, self.k, self.entries, self.dense)
        price = dual.gram(single=False) + dual.factoring if self.k >= _WIDE * self.m else inf
        return int(min(SURE_ITERATIONS + price / self.iteration, _MOST_ITERATIONS))

    @property
    def solve(self) -> float:
        """With a Cholesky factor."""
        return _TRIANGULAR_SOLVES * self.k**2

    @property
    def factoring(self) -> float:
        """Of the Gram matrix; inf past the limit of size."""
        return (_DOUBLE_CHOLESKY * self.k + _SCALING) * self.k**2 if self.k <= MAX_NEWTON else inf

    def gram(self, single: bool) -> float:
        """By BLAS, in float32 if `single`, or by the pairs of entries in each row."""
        pair = _DENSE_PAIR if single else _DOUBLE_PAIR
        by_blas = self.m * self.k * (pair * self.k + _DOUBLE_LAYOUT)
        by_pairs = _SPARSE_PAIR * self.entries**2 / self.m / 2 + _SPARSE_ENTRY * self.entries
        return by_blas if self.dense else min(by_blas + _SPARSE_LAYOUT * self.entries, by_pairs)


def dual_newton_price(matrix: Matrix, k: int, quadratic: bool, runs: int) -> float:
    """What the primal backends should spend on a support of k columns before the dual takes over.

    That is the cost of a solve in the dual, unless it is less than they would surely need.
    """
    m = matrix.n_rows
    if k < _WIDE * m:
        return inf
    entries = matrix.nnz * k / matrix.n_columns
    costs = NewtonCosts(m, k, entries, not matrix.is_sparse)
    steps = _QUADRATIC_STEPS if quadratic else 2 * _NEWTON_STEPS
    price = costs.gram(single=False) / runs + steps * costs.factoring
    sure = SURE_ITERATIONS * (1 if quadratic else 2)
    return 0.0 if price < sure * costs.iteration else price


def certificate_cost(matrix: Matrix) -> float:
    """With the choice of a set."""
    return matrix.nnz + _COLUMN * matrix.n_columns + _ROW * matrix.n_rows


def matrix_free_step(m: int, entries: float, quadratic: bool) -> float:
    """All but the inner solve, on a block that holds `entries` on m rows."""
    return _PACKING * entries + (_ROW if quadratic else _MOVING_ROW) * m + _PYTHON_PER_STEP


def sweeps_per_factoring(k: int, n: int) -> int:
    """How many sweeps over k of n columns of a Gram matrix cost as much as a factor of those k."""
    factoring = (_DOUBLE_CHOLESKY * k + _SCALING) * k**2 + _PYTHON_PER_ITERATION / 2
    return int(factoring / (_GRAM_ENTRY * k * n + _GROUP_VISIT * n + 1))


def longest_eigenbasis(matrix: Matrix, sweeps: int) -> int:
    """The longest group whose eigenbasis costs no more than so many sweeps over it, or a few."""
    entries = max(matrix.nnz / matrix.n_columns, 1)
    sweeps = max(sweeps, _FEW_SWEEPS)
    cheap = min(4 * sweeps, sqrt(_SPARSE_ENTRY * entries * sweeps / _EIGENBASIS))
    return int(max(min(cheap, _LONGEST_EIGENBASIS, sqrt(_ONE_SECOND / entries)), _SHORT_GROUP))


def reading_cost(matrix: Matrix, entries: float) -> float:
    """Of so many entries, in products."""
    return entries * (_DENSE_ENTRY if not matrix.is_sparse else _SPARSE_ENTRY) / 2


def iterative_cost(entries: float, counts: Counts) -> float:
    """What a run has spent so far."""
    steps = _PYTHON_PER_STEP * counts.line_searches
    return entries + steps + _PYTHON_PER_ITERATION * counts.inner_iterations


def qr_cost(m: int, k: int, quadratic: bool, grouped: bool) -> float:
    """A whole solve by QR factors of k columns."""
    if grouped:
        inner = _BARRIER_STEPS * (_SQUARE_QR * k**3 + 3 * _PYTHON_PER_ITERATION)
    else:
        inner = _SQUARE_QR * k**3 + k * (_PIVOT * k**2 + 2 * _PYTHON_PER_ITERATION)
    step = (_TALL_QR * k + _DENSE_LAYOUT) * (m + k) * k + inner + _PYTHON_PER_FACTORING
    return step * (_QUADRATIC_STEPS if quadratic else _NEWTON_STEPS)
