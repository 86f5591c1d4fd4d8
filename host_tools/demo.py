"""`easeye demo`: a simulated wearer, the real agent, and the states that come back over MQTT."""

import json
import logging
import math
import signal
import subprocess
import sys
import time
from argparse import Namespace
from collections.abc import Callable
from contextlib import ExitStack, closing, suppress

from agent.cli.view import live_view, print_json
from agent.messages import Message
from agent.mqtt.address import Broker, topic_root

from .emulators.terminal import PseudoTerminal
from .emulators.wearer import Wearer
from .emulators.wire import ThinkGearEncoder, gaze_json
from .mqtt_client import HostClient
from .processes import EASEYE, LOOPBACK, child, find_mosquitto, loopback_broker

log = logging.getLogger(__name__)

_DEVICE = "simulated-wearer"
_FOCAL_M = 1.5
_ROUND_S = 36.0
_SHORTEST_ROUND_S = 16.0
# The object starts at the focal plane, comes to the edge of comfort, comes far too near, and goes.
_DISTANCES_M = (1.5, 0.68, 0.35, 1.4)
_STEP_S = 0.02


def _play(
    client: HostClient, port: PseudoTerminal, seconds: float, show: Callable[[Message], None]
) -> None:
    wearer, encoder = Wearer(focal_m=_FOCAL_M), ThinkGearEncoder()
    phase_s = min(max(seconds, _SHORTEST_ROUND_S), _ROUND_S) / len(_DISTANCES_M)
    start = heard = time.monotonic()
    while (t := time.monotonic() - start) < seconds:
        wearer.look(_DISTANCES_M[int(t / phase_s) % len(_DISTANCES_M)])
        port.write(encoder.encode(wearer.eeg(t)))
        for sample in wearer.gaze(t):
            client.publish(topic_root(_DEVICE) + "gaze", gaze_json(sample))
        if received := client.receive(_STEP_S):
            heard = received.at
            show(json.loads(received.payload) | {"simulated": True})
        elif time.monotonic() - heard > 10:
            raise OSError("the agent's states stopped arriving")


def demo(arguments: Namespace) -> None:
    watched = sys.stdout.isatty()
    seconds = arguments.seconds or (math.inf if watched else _ROUND_S)
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    log.info(
        "The wearer is simulated; the agent and the broker are real.\n"
        "An object comes from %g m to %g m and goes back.%s",
        _DISTANCES_M[0],
        min(_DISTANCES_M),
        " Ctrl-C stops." if watched else "",
    )
    with ExitStack() as stack, suppress(KeyboardInterrupt):
        broker = Broker(LOOPBACK, stack.enter_context(loopback_broker(find_mosquitto())))
        port = stack.enter_context(closing(PseudoTerminal()))
        client = stack.enter_context(closing(HostClient(broker, topic_root(_DEVICE) + "state")))
        sources = ["--eeg", f"serial:{port.path}", "--gaze", "mqtt", "--focal-m", str(_FOCAL_M)]
        command = [*EASEYE, "run", *sources, "--broker", f"mqtt://{broker}", "--device", _DEVICE]
        stack.enter_context(child(command, stdout=subprocess.DEVNULL))
        if not client.receive(30):
            raise OSError("the agent did not start")
        _play(client, port, seconds, live_view() if watched else print_json)
    if watched:
        print()
