"""Running tasks here, on this machine's cores, or on a Dask cluster."""

import signal
import warnings
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from typing import Any, TypeVar

from simcore import PolicyError
from topology.checks import count
from topology.errors import CoflowlabError, quoted

Task = TypeVar("Task")
Answer = TypeVar("Answer")

_CONNECT_SECONDS = 10


def run_tasks(
    work: Callable[[Task], Answer],
    tasks: Sequence[Task],
    workers: int = 1,
    scheduler: str | None = None,
    name_of: Callable[[Task], str] = "seed {}".format,
) -> Iterator[tuple[Task, Answer]]:
    """Yield each task with its answer as it finishes, in no fixed order.

    `name_of` says which task an error is about.
    """
    count(workers, "the number of workers")
    if scheduler is not None:
        yield from _on_dask(work, tasks, scheduler, name_of)
        return
    # The first task runs here: it finds mistakes early, and compiles the kernels for all.
    here = len(tasks) if workers == 1 else 1
    for task in tasks[:here]:
        yield task, work(task)
    if tasks[here:]:
        yield from _on_joblib(work, tasks[here:], workers)


def _paired(work: Callable[[Task], Answer], task: Task) -> tuple[Task, Answer]:
    return task, work(task)


def _attempt(work: Callable[[Task], Answer], task: Task) -> tuple[Task, Answer | PolicyError]:
    try:
        return task, work(task)
    except PolicyError as error:
        return task, error


def _on_joblib(
    work: Callable[[Task], Answer], tasks: Sequence[Task], workers: int
) -> Iterator[tuple[Task, Answer]]:
    from concurrent.futures import BrokenExecutor

    import joblib

    pool = joblib.Parallel(
        min(workers, len(tasks) + 1), return_as="generator_unordered", batch_size=1, max_nbytes=None
    )
    with warnings.catch_warnings(), ExitStack() as cleanup:
        warnings.filterwarnings("ignore", module="joblib")  # it remarks on tasks that Ctrl-C drops
        try:
            with _deaf_children():
                answers = pool(joblib.delayed(_attempt)(work, task) for task in tasks)
                cleanup.callback(answers.close)
            for task, answer in answers:
                if isinstance(answer, PolicyError):
                    # A pickled function has lost its file, so fail here for a full traceback.
                    work(task)
                    raise answer
                yield task, answer
        except BrokenExecutor as error:
            raise CoflowlabError(f"a worker process died: {error}") from None


@contextmanager
def _deaf_children() -> Iterator[None]:
    """Processes started in this block never see Ctrl-C; this one ends them quietly."""
    if not hasattr(signal, "pthread_sigmask"):
        yield
        return
    from multiprocessing import resource_tracker as standard_tracker

    from joblib.externals.loky.backend import resource_tracker

    # Starting a tracker lifts the mask, so they start first.
    resource_tracker.ensure_running()
    standard_tracker.ensure_running()
    before = signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGINT})
    try:
        yield
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, before)


def _on_dask(
    work: Callable[[Task], Answer],
    tasks: Sequence[Task],
    scheduler: str,
    name_of: Callable[[Task], str],
) -> Iterator[tuple[Task, Answer]]:
    try:
        import distributed
    except ImportError:
        raise CoflowlabError(
            '--scheduler needs Dask: in the project\'s folder, run pip install ".[cluster]"'
        ) from None
    if not tasks:
        return
    try:
        client: Any = distributed.Client(scheduler, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        raise CoflowlabError(
            f"cannot reach a Dask scheduler at {quoted(scheduler)}: {error}"
        ) from None
    with client:
        # As the result of a task, the shared part is sent once and survives the loss of a worker.
        shared = client.submit(_unwrap, _Parcel(work), pure=False)
        waiting = {client.submit(_paired, shared, task, pure=False): task for task in tasks}
        for future in distributed.as_completed(list(waiting), loop=client.loop):
            task = waiting.pop(future)
            try:
                answer = future.result()
            except Exception as error:
                yield from _finished(waiting)
                if isinstance(error, CoflowlabError):
                    raise
                cause = f"the cluster failed ({type(error).__name__}: {error})"
                if isinstance(error, distributed.KilledWorker):
                    cause = "a Dask worker died"
                raise CoflowlabError(
                    f"{cause} while running {name_of(task)}. What was finished is kept, and the "
                    "same command goes on from there"
                ) from None
            yield answer


def _finished(futures: Iterable[Any]) -> Iterator[Any]:
    """The answers that can still be had, after a failure."""
    for future in futures:
        if future.status == "finished":
            try:
                answer = future.result(timeout=_CONNECT_SECONDS)
            except Exception:
                continue  # it was on the worker that died, and will run again
            yield answer


class _Parcel:
    """Keeps Dask from taking a callable argument for part of its graph."""

    def __init__(self, content: Any) -> None:
        self.content = content


def _unwrap(parcel: _Parcel) -> Any:
    return parcel.content
