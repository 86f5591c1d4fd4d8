"""How long to wait before trying again."""

_FIRST_S = 0.1
# Short enough that whatever comes back is found within a few seconds.
_LONGEST_S = 2.0


class Backoff:
    def __init__(self) -> None:
        self.reset()

    def reset(self) -> None:
        self._wait_s = _FIRST_S

    def next_s(self) -> float:
        wait_s, self._wait_s = self._wait_s, min(2 * self._wait_s, _LONGEST_S)
        return wait_s
