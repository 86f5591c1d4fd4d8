"""Where the broker is, and what this rig is called on it."""

import re
import socket
from dataclasses import dataclass
from urllib.parse import urlsplit

from ..errors import BadInput

_DEVICE = re.compile(r"\w[\w.:@-]{0,63}")


@dataclass(frozen=True)
class Broker:
    host: str
    port: int

    def __str__(self) -> str:
        return f"{self.host}:{self.port}"


def parse_broker(url: str) -> Broker:
    # The URL is not repeated in the message, in case it holds a password.
    wrong = BadInput("the broker must be written as mqtt://HOST:PORT, like mqtt://127.0.0.1:1883.")
    try:
        parts = urlsplit(url)
        port = parts.port
    except ValueError:
        raise wrong from None
    if parts.scheme != "mqtt" or not parts.hostname or parts.path.strip("/") or port == 0:
        raise wrong
    if parts.username or parts.query:
        raise wrong
    return Broker(parts.hostname, port or 1883)


def device_id(given: str | None) -> str:
    device = socket.gethostname().split(".")[0] if given is None else given
    if not _DEVICE.fullmatch(device):
        raise BadInput(
            f"{device!r} cannot name a device in a topic. Give --device up to 64 letters, digits "
            "and any of _ - . : @, starting with a letter or digit."
        )
    return device


def topic_root(device: str) -> str:
    return f"easeye/{device}/"
