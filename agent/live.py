"""Runs the pipeline on live sources, and publishes what it finds."""

import logging
import threading
import time
from collections import Counter
from collections.abc import Callable

from dsp_fixed import KERNEL

from . import __version__, inbound
from .cadence import Cadence
from .config import Config
from .errors import BadInput
from .inbox import Inbox
from .messages import VERSION, Message, changes, encode, model_message, state_message
from .models import load_scorer
from .mqtt.address import device_id, parse_broker
from .mqtt.link import Link
from .notices import Notices
from .pipeline import Pipeline, Rig, State
from .sources.base import Source
from .sources.specs import MQTT, make_sources
from .sources.supervisor import Supervisor
from .storage import load_profile, save_profile

log = logging.getLogger(__name__)

_STATUS_EVERY_TICKS = 8
_SAVE_EVERY_TICKS = 240


class Agent:
    def __init__(self, config: Config, show: Callable[[Message], None] | None) -> None:
        if config.gaze == MQTT and config.broker is None:
            raise BadInput("--gaze mqtt needs a broker. Add --broker mqtt://HOST:PORT.")
        if config.eeg is None and config.gaze is None and config.broker is None:
            raise BadInput("there is nothing to read. Give --eeg, --gaze or both.")
        self._config, self._show = config, show
        self._stopping = threading.Event()
        self._inbox = Inbox()
        self._malformed = Counter({"gaze": 0, "context": 0})
        self._link = None
        if config.broker is not None:
            topics = {"context": 1} | ({"gaze": 0} if config.gaze == MQTT else {})
            broker, device = parse_broker(config.broker), device_id(config.device)
            self._link = Link(broker, device, topics, self._receive)
        sources = make_sources(config)
        self._supervisors = {
            name: Supervisor(name, source, self._inbox.put, self._stopping)
            for name, source in sources.items()
        }
        tracker = sources.get("gaze", Source())
        present = config.eeg is not None, config.gaze is not None
        rig = Rig(*present, tracker.true_vergence, tracker.optical_axes)
        self._saved = load_profile(config.profile, config.settings.wearer_id, may_be_new=True)
        self._pipeline = Pipeline(config.settings, load_scorer(config.model), rig, self._saved)
        self._notices = Notices(self._pipeline)
        self._last: State | None = None
        self._events = 0
        self.stop_requested = False

    def run(self) -> None:
        """Until `stop_requested` is set, which a signal handler may safely do."""
        for supervisor in self._supervisors.values():
            supervisor.start()
        if self._link:
            self._link.set_status(self._status())
            self._link.start()
        try:
            self._loop()
        finally:
            self._stopping.set()
            self._save_profile()
            if self._link:
                self._link.close()
            for supervisor in self._supervisors.values():
                supervisor.join(0.5)

    def _loop(self) -> None:
        inbox, start = self._inbox, time.monotonic()
        cadence = Cadence(start)
        while not self.stop_requested:
            items = inbox.take(cadence.wait_s(time.monotonic(), inbox.last_hop_at))
            now = time.monotonic()
            for arrived, item in items:
                self._pipeline.push(max(arrived - start, 0.0), item)
            if cadence.ticks(now, inbox.last_hop_at):
                self._publish(self._pipeline.tick(now - start))

    def _publish(self, state: State) -> None:
        message = state_message(state, time.time(), self._config.features)
        before, self._last = self._last, state
        if link := self._link:
            link.send_state(encode(message))
            for body in changes(before, state):
                self._events += 1
                stamp = {"seq": self._events, "t": message["t"], "time": message["time"]}
                link.send("event", {"v": VERSION} | stamp | body)
            if (
                not before
                or before.signals != state.signals
                or state.seq % _STATUS_EVERY_TICKS == 0
            ):
                link.set_status(self._status())
        self._notices.see(state)
        if self._show:
            self._show(message)
        if state.seq % _SAVE_EVERY_TICKS == 0:
            self._save_profile()

    def _save_profile(self) -> None:
        if self._config.profile and (profile := self._pipeline.profile) != self._saved:
            try:
                save_profile(self._config.profile, profile)
                self._saved = profile
            except BadInput as error:
                log.warning("%s", error)

    def _receive(self, leaf: str, payload: bytes, retained: bool) -> None:
        try:
            if leaf == "context":
                if payload:  # An empty one clears a retained message.
                    self._inbox.put(inbound.context(payload, retained))
            elif leaf == "gaze" and not retained:
                self._inbox.put(inbound.gaze_samples(payload))
        except inbound.Malformed as error:
            self._malformed[leaf] += 1
            if (count := self._malformed[leaf]).bit_count() == 1:
                log.warning("dropped a message on %s: %s (%d so far)", leaf, error, count)

    def _status(self) -> Message:
        pipeline, link = self._pipeline, self._link
        sources = {}
        for name, samples in pipeline.samples.items():
            absent = "lost" if getattr(pipeline.rig, name) else "off"
            health = self._last.signals[name] if self._last else absent
            sources[name] = {"health": health, "samples": samples}
            if supervisor := self._supervisors.get(name):
                sources[name] |= {"reconnects": supervisor.reconnects, "error": supervisor.error}
                sources[name] |= supervisor.source.counters()
        return {
            "v": VERSION,
            "online": True,
            "version": __version__,
            "kernel": KERNEL,
            "model": model_message(pipeline.scorer.model.info),
            "focal_m": pipeline.scene.focal_m,
            "focal_assumed": pipeline.scene.focal_assumed,
            "sources": sources,
            "counters": {
                "malformed": self._malformed.total(),
                "dropped_inputs": self._inbox.dropped,
                "dropped_states": link.dropped_states if link else 0,
                "dropped_events": link.dropped_events if link else 0,
            },
        }
