"""Each loss as a function of z = Ax, on arrays of mpmath's numbers."""

import mpmath
import numpy as np

mp = mpmath.mp.clone()
mp.dps = 120
exp = np.vectorize(mp.exp, otypes=[object])
log1p = np.vectorize(mp.log1p, otypes=[object])
FAR = 30  # a change of z that leaves the range in which a flat loss's Newton step means anything


class Squared:
    def __init__(self, b, w):
        self.b, self.w = b, w

    def value(self, z):
        return self.w @ (z - self.b) ** 2 / 2

    def derivatives(self, z):
        """The gradient, and the product with the Hessian."""
        return self.w * (z - self.b), lambda v: self.w * v

    def excess(self, z, step):
        """How many times too long a step is."""
        return 1


class Logistic(Squared):
    def margins(self, z):
        return self.b * z

    def value(self, z):
        return self.w @ log1p(exp(-self.margins(z)))

    def derivatives(self, z):
        p = 1 / (1 + exp(self.margins(z)))
        curvature = self.w * p * (1 - p)
        return -self.w * self.b * p, lambda v: curvature * v

    def excess(self, z, step):
        return max(-self.margins(step) / (np.maximum(self.margins(z), 0) + FAR))


class Poisson(Squared):
    def value(self, z):
        entropy = np.array([b * (mp.log(b) - 1) if b else 0 for b in self.b])
        return self.w @ (exp(z) - self.b * z + entropy)

    def derivatives(self, z):
        mean = self.w * exp(z)
        return mean - self.w * self.b, lambda v: mean * v

    def excess(self, z, step):
        return max(step / (np.maximum(-z, 0) + FAR))


class Multinomial(Logistic):
    """z holds each class's scores in turn, and b the labels 0, 1, …"""

    def _table(self, z):
        scores = z.reshape(-1, len(self.b))
        own = self.b == np.arange(len(scores))[:, None]
        return scores - (scores * own).sum(axis=0), own

    def margins(self, z):
        relative, own = self._table(z)
        return -relative[~own]

    def value(self, z):
        relative, own = self._table(z)
        return self.w @ log1p((exp(relative) * ~own).sum(axis=0))

    def derivatives(self, z):
        relative, own = self._table(z)
        p = exp(relative) / exp(relative).sum(axis=0)
        wrong = p * ~own

        def product(v):
            v, _ = self._table(v)
            return (self.w * p * (v - (p * v).sum(axis=0))).ravel()

        return (self.w * (wrong - own * wrong.sum(axis=0))).ravel(), product


LOSSES = {"LeastSquares": Squared, "Logistic": Logistic}
LOSSES |= {"Poisson": Poisson, "Multinomial": Multinomial}
