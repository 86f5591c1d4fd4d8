"""`easeye dashboard`."""

import logging
import signal
import time
from argparse import Namespace
from collections.abc import Iterator
from contextlib import closing, contextmanager, suppress

from agent.config import load_config
from agent.mqtt.address import Broker, find_broker
from agent.sources.base import LOOPBACK

from .board import Board
from .server import Site

log = logging.getLogger(__name__)


@contextmanager
def serving(broker: Broker, host: str, port: int) -> Iterator[Site]:
    with closing(Board(broker)) as board:
        gets = {"/api/rigs": board.overview, "/api/rig": board.detail}
        with closing(
            Site(host, port, "dashboard.html", gets, {"/api/command": board.command})
        ) as site:
            yield site


def dashboard(arguments: Namespace) -> None:
    config = load_config(arguments.config, vars(arguments), {"broker": f"mqtt://{LOOPBACK}"})
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    with (
        suppress(KeyboardInterrupt),
        serving(find_broker(config), arguments.host, arguments.port) as site,
    ):
        if arguments.host not in (LOOPBACK, "localhost"):
            log.warning(
                "there is no login: whoever can reach this port can see and command the rigs"
            )
        print(site.url, flush=True)
        if not arguments.no_browser:
            site.show()
        while True:
            time.sleep(1)
