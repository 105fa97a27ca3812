"""The backends that serve each kind of problem. The policy chooses among them."""

from functools import partial, singledispatch
from typing import NamedTuple

import numpy as np

from rcd._auto.backends.backend import Backend
from rcd._auto.backends.classes.blocks import ClassBlocks
from rcd._auto.backends.classes.coupled import Coupled
from rcd._auto.backends.classes.hessian import ClassGram, ClassHessian, class_columns
from rcd._auto.backends.dual_newton import DualNewtonBackend
from rcd._auto.backends.gram.backend import GramBackend
from rcd._auto.backends.gram.matrix import Gram
from rcd._auto.backends.groups.backend import GroupBackend
from rcd._auto.backends.newton.backend import NewtonBackend
from rcd._auto.backends.newton.hessian import ExplicitHessian
from rcd._auto.backends.pcg.backend import PcgBackend
from rcd._auto.backends.pcg.packed import Packer
from rcd._auto.backends.pcg.preconditioner import Inverse, Preconditioner
from rcd._auto.backends.qr.backend import QrBackend
from rcd._problem.certificate.screen import Screen
from rcd._problem.losses.linear_function import LinearFunction
from rcd._problem.losses.softmax import Softmax

_LEAST_SCREENED = 50_000  # entries: a pass over fewer costs less than the screen's own work


class Backends(NamedTuple):
    iterative: list[Backend]  # on working sets, the quickest first
    smooth: Backend  # for a Ψ that is at most a ridge
    dual: Backend | None  # for a ridge on a wide support
    qr: QrBackend | None
    screen: Screen | None = None


@singledispatch
def backends_for(f: LinearFunction, grouped: bool, rng: np.random.Generator) -> Backends:
    iterative: list[Backend]
    screen = Screen(f) if f.matrix.nnz >= _LEAST_SCREENED else None
    newton = NewtonBackend(partial(ExplicitHessian, f))
    if grouped:  # where the first stalls, a Gram matrix may be what held it back
        iterative = [GroupBackend(f, gram=True), GroupBackend(f, gram=False)]
        return Backends(iterative, newton, None, QrBackend(f), screen)
    pcg = PcgBackend(f, Packer(rng).pack, partial(Inverse, Preconditioner()), rng)
    iterative = [GramBackend(f, Gram(f)), pcg]
    return Backends(iterative, newton, DualNewtonBackend(f), QrBackend(f), screen)


@backends_for.register
def _for_classes(f: Softmax, grouped: bool, rng: np.random.Generator) -> Backends:
    pcg = PcgBackend(f, Coupled, ClassBlocks, rng)
    iterative = [GramBackend(f, ClassGram(f)), pcg]
    newton = NewtonBackend(partial(ClassHessian, f))
    return Backends(iterative, newton, None, QrBackend(f, class_columns))
