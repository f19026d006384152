"""Threads: ours, whose results keep their order, and those of the matrix libraries."""

from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import ContextDecorator
from threading import Event, Lock
from typing import TypeVar

from threadpoolctl import threadpool_limits

Item = TypeVar("Item")
Result = TypeVar("Result")


def ordered_map(
    work: Callable[[Item], Result],
    items: Iterable[Item],
    threads: int,
    abandoned: Event | None = None,
) -> Iterator[Result]:
    """Like `map`. Unlike a pool's, it works only a little ahead, which keeps memory flat.

    `abandoned` is set once no more results are wanted, as after Ctrl-C. Long work should heed it.
    """
    if threads == 1:
        yield from map(work, items)
        return
    with ThreadPoolExecutor(threads) as pool:
        ahead: deque[Future[Result]] = deque()
        try:
            for item in items:
                ahead.append(pool.submit(work, item))
                if len(ahead) > threads:
                    yield ahead.popleft().result()
            while ahead:
                yield ahead.popleft().result()
        finally:
            if abandoned:
                abandoned.set()


class _OneMatrixThread(ContextDecorator):
    """Holds the matrix libraries to one thread, as in a job, and then restores the user's setting.

    Our matrices are small. Further threads only wait for each other, which on a busy machine takes
    ten times the work, and they may round differently. The setting is the whole process's, so calls
    that overlap share one limit, and the last to end lifts it.
    """

    def __init__(self) -> None:
        self._lock, self._calls = Lock(), 0

    def __enter__(self) -> None:
        with self._lock:
            if not self._calls:
                self._limit = threadpool_limits(1, user_api="blas")
            self._calls += 1

    def __exit__(self, *_: object) -> None:
        with self._lock:
            self._calls -= 1
            if not self._calls:
                self._limit.restore_original_limits()


one_matrix_thread = _OneMatrixThread()
