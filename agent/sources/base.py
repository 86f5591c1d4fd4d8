"""What a source is."""

from collections.abc import Generator
from typing import TypeAlias

from ..inputs import Input

# A source yields None at least this often while it waits, so that it can be stopped and watched.
PATIENCE_S = 0.25

Stream: TypeAlias = Generator[Input | None, None, None]


class SourceError(Exception):
    """A fault that another attempt may get past. The message names the cause and the way out."""


class Source:
    # The tracker is one known to give true vergence.
    true_vergence = False
    # It gives optical axes, which need calibrating.
    optical_axes = False
    # A file may pause for as long as it likes, and is not reopened when it ends.
    is_device = True

    def stream(self) -> Stream:
        """Connects, yields what arrives, and disconnects when closed."""
        raise NotImplementedError

    def counters(self) -> dict[str, int]:
        return {}
