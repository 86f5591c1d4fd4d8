"""What the renderer should do: ease depth off under discomfort, and call for a rest."""

from typing import NamedTuple

from ..settings import Settings
from ..signals.window import TICK_S
from .states import Comfort

# For each state, a second's change in the depth scale and in the strain carried.
_RATES = {
    Comfort.COMFORTABLE: (0.02, -0.5),
    Comfort.STRAINED: (-0.03, 0.25),
    Comfort.UNCOMFORTABLE: (-0.15, 1.0),
    Comfort.UNKNOWN: (0.0, -0.5),
}


class Advice(NamedTuple):
    depth_scale: float = 1.0
    rest: bool = False


class Adviser:
    def __init__(self, settings: Settings, advice: Advice, strain_s: float) -> None:
        self._settings = settings
        self.advice = advice
        self.strain_s = strain_s

    def step(self, comfort: Comfort) -> Advice:
        scale_rate, strain_rate = _RATES[comfort]
        limit_s = self._settings.rest_after_s
        scale = self.advice.depth_scale + scale_rate * TICK_S
        self.strain_s = min(max(self.strain_s + strain_rate * TICK_S, 0.0), limit_s)
        rest = self.strain_s >= (limit_s / 2 if self.advice.rest else limit_s)
        self.advice = Advice(min(max(scale, self._settings.min_depth_scale), 1.0), rest)
        return self.advice
