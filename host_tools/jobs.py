"""Long jobs: on every core, with progress on a terminal."""

import sys
from collections.abc import Callable, Sequence
from typing import Any, TypeVar

from joblib import Parallel, cpu_count, delayed
from tqdm import tqdm

_Result = TypeVar("_Result")
# Each worker holds one recording, so more of them would cost more memory than they are worth.
_MOST_WORKERS = 4


def each(
    title: str, job: Callable[[Any], _Result], items: Sequence[Any], heavy: bool = True
) -> list[_Result]:
    """In order. Workers take seconds to start, so a job that is not `heavy` goes without."""
    workers = min(len(items), cpu_count(), _MOST_WORKERS) if heavy else 1
    results = Parallel(max(workers, 1), return_as="generator")(map(delayed(job), items))
    quiet = not sys.stderr.isatty()
    return list(tqdm(results, title, len(items), leave=False, disable=quiet, delay=1))
