"""The pipeline with its recording and its events. It is given the time, so a test can hurry it."""

import logging
from collections.abc import Callable
from pathlib import Path

from .inputs import Context, EegChunk, Input
from .messages import VERSION, Message, changes, encode, state_message
from .pipeline import Control, Pipeline, State
from .recording.disk import Disk
from .recording.encoder import Encoder
from .recording.format import Start

log = logging.getLogger(__name__)


class Session:
    def __init__(
        self,
        pipeline: Pipeline,
        with_features: bool,
        send_state: Callable[[str], None],
        send_event: Callable[[Message], None],
    ) -> None:
        self.pipeline = pipeline
        self.last: State | None = None
        self.samples = {"eeg": 0, "gaze": 0}
        self._with_features = with_features
        self._send_state, self._send_event = send_state, send_event
        self._recorder: tuple[Encoder, Disk] | None = None
        self._announced: list[Message] = []
        self.events = 0

    @property
    def recording(self) -> Path | None:
        return self._recorder[1].path if self._recorder else None

    def push(self, t: float, item: Input | Control) -> None:
        if isinstance(item, EegChunk):
            self.samples["eeg"] += len(item.samples)
        elif isinstance(item, list):
            self.samples["gaze"] += len(item)
        self.pipeline.push(t, item)
        if self._recorder:
            self._recorder[0].push(t, item)

    def tick(self, t: float, time: float) -> Message:
        before, state = self.last, self.pipeline.tick(t)
        message = state_message(state, time, self._with_features)
        self._send_state(text := encode(message))
        self.last = state
        if self._recorder:
            encoder, disk = self._recorder
            disk.add(encoder.tick(t, time, text))
            if disk.error:
                self.stop_recording()
        for body in (*self._announced, *changes(before, state)):
            self.events += 1
            stamp = {"v": VERSION, "seq": self.events, "t": message["t"], "time": message["time"]}
            self._send_event(stamp | body)
        self._announced.clear()
        return message

    def announce(self, kind: str, **fields: object) -> None:
        """Sends an event with the next state."""
        self._announced.append({"kind": kind, **fields})

    def start_recording(self, path: Path) -> None:
        """The pipeline starts afresh, so that the recording holds all that its states rest on."""
        old, start = self.pipeline, Start.of(self.pipeline, self._with_features)
        encoder = Encoder(start)
        self._recorder = encoder, Disk(path, encoder.head())
        self.pipeline = Pipeline(
            start.settings, old.scorer, start.rig, start.profile, start.carried
        )
        self.push(start.carried.t, Context(**old.scene.lasting))
        self.announce("recording_started", name=path.name)
        log.info("recording to %s", path)

    def stop_recording(self) -> Disk | None:
        """Gives the file, which may still be closing."""
        if not self._recorder:
            return None
        (encoder, disk), self._recorder = self._recorder, None
        disk.add(encoder.tail())
        disk.close(0)
        self.announce("recording_stopped", name=disk.path.name, error=disk.error)
        if disk.error:
            log.warning("the recording %s has stopped: %s. States go on.", disk.path, disk.error)
        return disk
