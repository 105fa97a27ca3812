"""The one table of named methods. It loads no Numba, so that `rcd --help` can read it."""

from typing import NamedTuple


class Preset(NamedTuple):
    maker: str  # module:function, which takes the problem and the options
    options: tuple[str, ...] = ()


_RCD_V1 = ("tau", "eta", "theta", "beta", "max_halvings")
_RCD_V2 = (*_RCD_V1, "rho", "preconditioned")

# A method's place here fixes its colour in every figure, so add new ones at the end.
PRESETS = {
    "rcd-v1": Preset("rcd._algorithm.paper:rcd_v1", _RCD_V1),
    "rcd-v2": Preset("rcd._algorithm.paper:rcd_v2", _RCD_V2),
    "ucdc-v1": Preset("rcd._algorithm.paper:ucdc_v1"),
    "ucdc-v2": Preset("rcd._algorithm.paper:ucdc_v2", ("tau",)),
    "hybrid": Preset("rcd._algorithm.paper:hybrid", _RCD_V2),
    "auto": Preset("rcd._solve.auto:auto"),
}
