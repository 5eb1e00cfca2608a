"""Many analyses side by side: on this computer's cores, or on a Dask cluster."""

from __future__ import annotations

import logging
import queue
import threading
import time
import uuid
from collections.abc import Callable, Generator, Iterator, Mapping
from concurrent.futures import BrokenExecutor
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Protocol

from bcgview.core.errors import Cancelled, UserError
from bcgview.core.progress import Progress
from bcgview.io.leftovers import process_token, sweep
from bcgview.plugin.frozen import how_to_add, is_frozen
from bcgview.study.analyze import Options, analyze_file

_TICK_S = 0.1
_CONNECT_S = 10.0
_MOST_JOBS_BY_DEFAULT = 8
_KILLED = "Its process was stopped, perhaps for lack of memory. Try again with fewer jobs."


class Work(Protocol):
    """On one recording. It is pickled on its way to a worker."""

    @property
    def path(self) -> Path: ...

    def run(self, progress: Progress) -> None: ...


@dataclass(frozen=True)
class Job:
    path: Path
    folder: Path
    options: Options
    force: bool = False

    def run(self, progress: Progress) -> None:
        analyze_file(self.path, self.folder, self.options, progress, force=self.force)


def default_jobs() -> int:
    from joblib import cpu_count

    return min(cpu_count(only_physical_cores=True), _MOST_JOBS_BY_DEFAULT)


def run_jobs(
    jobs: Mapping[str, Work], output: Path, count: int, scheduler: str | None, waiting: Callable[[], None]
) -> Generator[tuple[str, str], None, None]:
    """Each job's name as it ends, with its problem or "". `waiting` is called often, and may raise Cancelled."""
    # Workers go on only while this file is there. That reaches other processes and computers alike.
    sweep(output)
    permit = output / f".running-{process_token()}-{uuid.uuid4().hex[:8]}"
    permit.touch()
    try:
        if scheduler:
            yield from _on_cluster(jobs, permit, scheduler, waiting)
        else:
            yield from _on_cores(jobs, permit, count, waiting)
    finally:
        permit.unlink(missing_ok=True)


def _work(name: str, job: Work, permit: Path) -> tuple[str, str]:
    def unless_stopped(share: float) -> None:
        if not permit.exists():
            raise Cancelled

    try:
        unless_stopped(0.0)
        job.run(unless_stopped)
    except Cancelled:
        return name, f"The worker cannot see {permit.parent}. Every worker needs both folders under the same paths."
    except UserError as error:
        return name, str(error)
    except OSError as error:
        return name, f"{error.filename or job.path} could not be used: {error.strerror or error}."
    except Exception as error:
        logging.getLogger(__name__).debug("%s failed", job.path, exc_info=True)
        return name, f"The analysis stopped on an unexpected error ({error!r})."
    return name, ""


def _on_cores(
    jobs: Mapping[str, Work], permit: Path, count: int, waiting: Callable[[], None]
) -> Iterator[tuple[str, str]]:
    ended: queue.SimpleQueue[tuple[str, str] | BaseException] = queue.SimpleQueue()

    def feed() -> None:
        try:
            for outcome in _surviving_crashes(dict(jobs), permit, count):
                ended.put(outcome)
        except BaseException as error:
            ended.put(error)

    # joblib blocks until a job ends, and the caller must be able to cancel before that.
    feeder = threading.Thread(target=feed, name="batch", daemon=True)
    feeder.start()
    try:
        left = len(jobs)
        while left:
            waiting()
            with suppress(queue.Empty):
                outcome = ended.get(timeout=_TICK_S)
                if isinstance(outcome, BaseException):
                    raise outcome
                left -= 1
                yield outcome
    finally:
        permit.unlink(missing_ok=True)
        feeder.join()


def _surviving_crashes(left: dict[str, Work], permit: Path, count: int) -> Iterator[tuple[str, str]]:
    """A worker that dies takes its pool with it. The jobs that were under way are then tried one at a time."""
    from joblib import Parallel, delayed

    # A frozen app has no interpreter for joblib to start.
    backend = "threading" if is_frozen() else "loky"
    suspects = 0
    while left and permit.exists():
        group = list(left)[:1] if suspects else list(left)
        # With one job joblib would work in this process, where a crash cannot be survived.
        workers = 2 if suspects else min(count, len(group))
        parallel = Parallel(workers, backend=backend, return_as="generator_unordered", batch_size=1)
        try:
            for name, problem in parallel(delayed(_work)(name, left[name], permit) for name in group):
                del left[name]
                yield name, problem
        except BrokenExecutor:
            if not suspects:
                suspects = count + 1
            else:
                del left[group[0]]
                yield group[0], _KILLED
        suspects = max(suspects - 1, 0)


def _on_cluster(
    jobs: Mapping[str, Work], permit: Path, scheduler: str, waiting: Callable[[], None]
) -> Iterator[tuple[str, str]]:
    try:
        from distributed import Client
    except ImportError:
        raise UserError(f"A cluster needs Dask. {how_to_add('cluster')}") from None
    try:
        client = Client(scheduler, timeout=_CONNECT_S, set_as_default=False)
    except (OSError, ValueError, TypeError) as error:
        raise UserError(
            f"No Dask scheduler answers at {scheduler} ({error}). Check the address, such as tcp://HOST:8786."
        ) from error
    with client:
        futures = {name: client.submit(_work, name, job, permit, pure=False) for name, job in jobs.items()}
        while futures:
            waiting()
            time.sleep(_TICK_S)
            if client.status != "running":
                raise UserError(f"The Dask scheduler at {scheduler} went away. Start the batch again to resume it.")
            for name in [name for name, future in futures.items() if future.done()]:
                try:
                    outcome = futures.pop(name).result()
                except Exception as error:
                    outcome = name, f"The cluster could not run it ({error!r}). Is BCGView installed on every worker?"
                yield outcome
