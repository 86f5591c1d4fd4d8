"""The one pipeline: timestamped inputs go in, and a state comes out at each tick.

It has no I/O, clock or thread, so live running and replay give the same states.
"""

from dataclasses import dataclass

from models_onnx import ModelError, ModelInfo

from .comfort.advice import Advice, Adviser
from .comfort.scorer import Score, Scorer
from .comfort.states import Comfort, Reason, StateMachine
from .inputs import Context, EegChunk, Input
from .settings import Settings
from .signals.depth import DepthSignal
from .signals.eeg import EegSignal
from .signals.eyes import Eyes
from .signals.gaze import GazeSignal
from .signals.health import Health
from .signals.scene import Scene


@dataclass(frozen=True, slots=True)
class Rig:
    """Which sources there are."""

    eeg: bool = False
    gaze: bool = False
    # The tracker is one known to give true vergence.
    true_vergence: bool = False


@dataclass(frozen=True, slots=True)
class State:
    seq: int
    t: float
    comfort: Comfort
    reason: Reason | None
    score: Score | None
    signals: dict[str, Health]
    advice: Advice
    model: ModelInfo
    features: dict[str, float]


class Pipeline:
    def __init__(self, settings: Settings, scorer: Scorer, rig: Rig) -> None:
        self.rig = rig
        self.scorer = scorer
        self.scene = Scene(settings)
        self._eeg = EegSignal(settings)
        self._eyes = Eyes(settings)
        self._gaze = GazeSignal(settings)
        self._depth = DepthSignal(settings.trust_vergence or rig.true_vergence)
        self._states = StateMachine(settings)
        self._adviser = Adviser(settings)
        self._seq = 0
        self.samples = {"eeg": 0, "gaze": 0}

    def push(self, t: float, item: Input) -> None:
        """Takes an input that arrived `t` seconds after the start."""
        if isinstance(item, EegChunk):
            self._eeg.push(t, item)
            self.samples["eeg"] += len(item.samples)
        elif isinstance(item, Context):
            self.scene.push(t, item)
        else:
            self._eyes.push(item)
            self.samples["gaze"] += len(item)

    def tick(self, t: float) -> State:
        features: dict[str, float] = {}
        glance = self._eyes.take()
        signals = {
            "eeg": self._eeg.tick(t, features) if self.rig.eeg else Health.OFF,
            "gaze": self._gaze.tick(t, glance, features) if self.rig.gaze else Health.OFF,
        }
        if not self._gaze.eyes_gone:
            self._depth.tick(t, glance, self.scene, features)

        score, reason = None, self._why_unknown(features, signals)
        if features:
            try:
                score = self.scorer.score(features)
            except ModelError:
                reason = Reason.MODEL_ERROR
        comfort = self._states.step(score.p_discomfort if score and not reason else None)
        if comfort is Comfort.UNKNOWN:
            reason = reason or Reason.WEAK_EVIDENCE
        self._seq += 1
        advice, model = self._adviser.step(comfort), self.scorer.model.info
        return State(self._seq, t, comfort, reason, score, signals, advice, model, features)

    def _why_unknown(self, features: dict[str, float], signals: dict[str, Health]) -> Reason | None:
        """Depth may decide a state. Other signals may only with a model that has proved itself."""
        if not features:
            return Reason.NO_SIGNAL
        model = self.scorer.model.info
        proved = model.validated and Health.GOOD in signals.values()
        if ("conflict_d" in features or proved) and not features.keys().isdisjoint(model.features):
            return None
        if "vergence_deg" in features and not self._depth.trusted:
            return Reason.UNTRUSTED_VERGENCE
        if "eeg_usable_share" in features and not self._eeg.has_baseline:
            return Reason.BASELINE
        return Reason.WEAK_EVIDENCE
