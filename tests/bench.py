"""A real mosquitto, the real agent in its own process, and a client that hears everything."""

import json
import threading
import time
from contextlib import ExitStack, closing

from agent.mqtt.address import Broker
from host_tools.emulators.terminal import PseudoTerminal
from host_tools.emulators.wire import ThinkGearEncoder
from host_tools.mqtt_client import HostClient
from host_tools.processes import EASEYE, LOOPBACK, child, find_mosquitto, loopback_broker

PATIENCE_S = 30


def until(condition):
    """Waits on something that gives no signal of its own."""
    deadline = time.monotonic() + PATIENCE_S
    while not (result := condition()):
        assert time.monotonic() < deadline, "the condition never held"
        threading.Event().wait(0.01)
    return result


class Bench:
    def __init__(self, stack, folder):
        self.stack, self.folder = stack, folder
        self.port = None
        self._broker = stack.enter_context(ExitStack())
        self.start_broker()
        self.client = self.listen("easeye/rig/state", "easeye/rig/event", "easeye/rig/status")
        self.heard = []

    def start_broker(self):
        self.port = self._broker.enter_context(loopback_broker(find_mosquitto(), self.port))
        self.url = f"mqtt://{LOOPBACK}:{self.port}"

    def stop_broker(self):
        self._broker.close()

    def listen(self, *topics):
        return self.stack.enter_context(closing(HostClient(Broker(LOOPBACK, self.port), *topics)))

    def agent(self, *flags, url=None):
        command = [*EASEYE, "run", "--broker", url or self.url, "--device", "rig", *map(str, flags)]
        with (self.folder / "log").open("ab") as log:
            return self.stack.enter_context(child(command, stderr=log, cwd=self.folder))

    @property
    def log(self):
        return (self.folder / "log").read_text()

    def terminal(self):
        return self.stack.enter_context(closing(PseudoTerminal()))

    def every(self, period_s, action):
        """Calls `action(n)` in real time, as a device would, until the returned event is set."""
        stop = threading.Event()

        def repeat():
            start, n = time.monotonic(), 0
            while not stop.wait(max(start + n * period_s - time.monotonic(), 0)):
                action(n)
                n += 1

        thread = threading.Thread(target=repeat)
        thread.start()
        self.stack.callback(thread.join)
        self.stack.callback(stop.set)
        return stop

    def headset(self, port, samples):
        encoder = ThinkGearEncoder()
        return self.every(1 / 16, lambda n: port.write(encoder.encode(samples[n * 32 :][:32])))

    def send(self, leaf, message, **options):
        payload = message if isinstance(message, bytes) else json.dumps(message)
        self.client.publish(f"easeye/rig/{leaf}", payload, **options)

    def wait(self, leaf, condition=lambda message: True, **fields):
        deadline = time.monotonic() + PATIENCE_S
        while time.monotonic() < deadline:
            if received := self.client.receive(1):
                name, message = received.topic.rpartition("/")[2], json.loads(received.payload)
                self.heard.append((name, message))
                if name == leaf and fields.items() <= message.items() and condition(message):
                    return message
        raise AssertionError(f"no such {leaf}: last heard {self.heard[-3:]}, log: {self.log}")

    def all(self, leaf):
        return [message for name, message in self.heard if name == leaf]
