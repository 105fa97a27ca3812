"""Each loss and its conjugate in plain NumPy. z and u have a column for each class, or one."""

import numpy as np
from scipy import special


class Squared:
    def __init__(self, b):
        self.b = b[:, None]

    @staticmethod
    def draw(rng, z):
        return z[:, 0]

    def value(self, z):
        return (z - self.b) ** 2 / 2

    def derivatives(self, z):
        """The gradient, and each row's Hessian."""
        return z - self.b, np.ones((len(z), 1, 1))

    def conjugate(self, u):
        return u * (u / 2 + self.b)


class Logistic(Squared):
    @staticmethod
    def draw(rng, z):
        return np.sign(z[:, 0])

    def value(self, z):
        return np.logaddexp(0, -self.b * z)

    def derivatives(self, z):
        curvature = special.expit(z) * special.expit(-z)
        return -self.b * special.expit(-self.b * z), curvature[:, None]

    def conjugate(self, u):
        return special.xlog1py(1 + self.b * u, self.b * u) - special.entr(-self.b * u)


class Poisson(Squared):
    @staticmethod
    def draw(rng, z):
        return rng.poisson(np.exp(z[:, 0].clip(max=5) + rng.choice([-1, 0, 4]))).astype(float)

    def value(self, z):
        return special.kl_div(self.b, np.exp(z))

    def derivatives(self, z):
        return np.exp(z) - self.b, np.exp(z)[:, None]

    def conjugate(self, u):
        return special.entr(self.b) - special.entr(u + self.b) - u


class Multinomial:
    def __init__(self, b):
        self.own = b[:, None] == np.unique(b)

    @staticmethod
    def draw(rng, z):
        K = z.shape[1]
        labels = (z.clip(-2, 2) + rng.gumbel(size=z.shape)).argmax(axis=1)
        return np.r_[np.arange(2 * K) % K, labels[2 * K :]]

    def value(self, z):
        return -special.log_softmax(z, axis=1)[self.own]

    def derivatives(self, z):
        p = special.softmax(z, axis=1)
        return p - self.own, p[:, :, None] * (np.eye(z.shape[1]) - p[:, None])

    def conjugate(self, u):
        return -special.entr(u + self.own)


ROWS = {"LeastSquares": Squared, "Logistic": Logistic}
ROWS |= {"Poisson": Poisson, "Multinomial": Multinomial}
