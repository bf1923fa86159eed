"""What the Python peers share."""

import statistics
import time
from collections.abc import Callable, Iterable
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]


def read_columns(path: str) -> dict[str, Array]:
    """Read a .bin file: the number of rows and the names on one line, and then the doubles."""
    with Path(path).open("rb") as file:
        rows, *names = file.readline().decode().split()
        return {name: np.fromfile(file, "<f8", int(rows)) for name in names}


def report(task: Callable[[], Iterable[float]], runs: int) -> None:
    """Print the median time of a task, and its answers."""
    seconds = []
    for _ in range(runs):
        start = time.perf_counter()
        answers = task()
        seconds.append(time.perf_counter() - start)
    print(statistics.median(seconds), *map(float, answers))
