"""Threads over chunks, for passes that are more than one matrix product."""

import functools
import threading
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import AbstractContextManager, contextmanager
from typing import Any

from threadpoolctl import ThreadpoolController

Map = Callable[..., Iterator[Any]]

_CHUNKS_EACH = 8  # fewer would not pay, and their temporaries would add up
_VALUES_EACH = 2**22  # the same, for a pass that is made once
_LIMITING = threading.Lock()  # the limit is the whole process's


@functools.cache
def _blas() -> ThreadpoolController:
    return ThreadpoolController().select(user_api="blas")


@contextmanager
def one_blas_thread() -> Iterator[None]:
    """Keep BLAS to one thread, for many small matrices, on which more only compete."""
    if not _LIMITING.acquire(blocking=False):
        yield
        return
    try:
        with _blas().limit(limits=1):
            yield
    finally:
        _LIMITING.release()


@contextmanager
def chunk_map(n_chunks: int) -> Iterator[Map]:
    """Return a ``map`` that uses BLAS's threads itself, so that users' limits hold.

    BLAS would share only the products among them. Results come in order, so their
    sum does not depend on which thread was first.
    """
    n_threads = n_chunks // _CHUNKS_EACH
    if n_threads > 1:
        allowed = min((pool["num_threads"] for pool in _blas().info()), default=1)
        n_threads = min(n_threads, allowed)
    if n_threads <= 1 or not _LIMITING.acquire(blocking=False):
        yield map
        return
    try:
        with _blas().limit(limits=1), ThreadPoolExecutor(n_threads) as pool:
            yield functools.partial(_in_order, pool, 2 * n_threads)
    finally:
        _LIMITING.release()


def block_map(n_values: int) -> AbstractContextManager[Map]:
    """Return a ``map`` for one pass over a stream of blocks."""
    return chunk_map(n_values // _VALUES_EACH * _CHUNKS_EACH)


def _in_order(
    pool: ThreadPoolExecutor, ahead: int, work: Callable[..., Any], items: Iterable[Any]
) -> Iterator[Any]:
    """Map, but unlike ``pool.map`` never hold more than a few of a stream's items."""
    waiting: deque[Future[Any]] = deque()
    for item in items:
        waiting.append(pool.submit(work, item))
        if len(waiting) > ahead:
            yield waiting.popleft().result()
    while waiting:
        yield waiting.popleft().result()
