"""Runs a driver that is written for asyncio as an ordinary source."""

import asyncio
from collections import deque
from collections.abc import Callable, Coroutine, Generator
from typing import Any, TypeVar

from .base import BATCH_S, SourceError

_Item = TypeVar("_Item")
_MOST_WAITING = 4096


def batches(
    driver: Callable[[Callable[[_Item], None]], Coroutine[Any, Any, None]],
) -> Generator[list[_Item], None, None]:
    """What `driver` hands to its argument, a batch at a time, until it returns or raises."""
    waiting: deque[_Item] = deque(maxlen=_MOST_WAITING)
    loop = asyncio.new_event_loop()
    # Libraries leave failed tasks behind. The driver's own error is the one to report.
    loop.set_exception_handler(lambda *_: None)
    task = loop.create_task(driver(waiting.append))
    try:
        while not task.done():
            loop.run_until_complete(asyncio.wait([task], timeout=BATCH_S))
            if len(waiting) == _MOST_WAITING:
                raise SourceError("it sends far faster than any such device. Is it the right one?")
            batch = list(waiting)
            waiting.clear()
            yield batch
        task.result()
    finally:
        # The driver goes first, so that it can disconnect through the tasks that serve it.
        for tasks in ({task}, None):
            for other in tasks or asyncio.all_tasks(loop):
                other.cancel()
            if pending := asyncio.all_tasks(loop):
                loop.run_until_complete(asyncio.wait(pending, timeout=0.5))
        loop.run_until_complete(loop.shutdown_asyncgens())
        loop.close()
