"""Run chains of jobs on every core: each chain in its own order, and the chains side by side."""

from collections import deque
from collections.abc import Callable, Generator, Iterable
from concurrent.futures import FIRST_COMPLETED, Future, wait
from typing import Any

from joblib import cpu_count
from joblib.externals.loky import ProcessPoolExecutor

Job = Callable[[], Any]
# It yields a job, and is sent the result or is thrown the error.
Chain = Generator[Job, Any, None]

_ONE_THREAD_EACH = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")


class Workers:
    """Processes start only once two chains have work, since each takes a second or two to load."""

    def __init__(self, count: int | None = None) -> None:
        self._count = count or cpu_count()
        self._pool: ProcessPoolExecutor | None = None

    def __enter__(self) -> "Workers":
        return self

    def __exit__(self, error: object, *_: object) -> None:
        if self._pool:
            self._pool.shutdown(kill_workers=error is not None)

    def run(self, chains: Iterable[Chain]) -> None:
        ready = deque((chain, job) for chain in chains if (job := next(chain, None)))
        running: dict[Future[Any], Chain] = {}
        while ready or running:
            if self._count == 1 or (len(ready) == 1 and not running and not self._pool):
                chain, job = ready.popleft()
                outcomes = [(chain, job)]
            else:
                self._pool = self._pool or ProcessPoolExecutor(self._count, env=_ONE_THREAD_EACH)
                while ready:
                    chain, job = ready.popleft()
                    running[self._pool.submit(job)] = chain
                done = wait(running, return_when=FIRST_COMPLETED).done
                outcomes = [(running.pop(future), future.result) for future in done]
            ready += [(chain, job) for chain, result in outcomes if (job := _resume(chain, result))]


def _resume(chain: Chain, result: Job) -> Job | None:
    """The chain's next job, if it has one."""
    try:
        try:
            value = result()
        except Exception as error:
            return chain.throw(error)
        return chain.send(value)
    except StopIteration:
        return None
