"""Solving an LP with HiGHS, so that a time limit or Ctrl-C really ends the solve.

HiGHS looks at its clock only now and then, and a thread cannot be stopped. So a large LP goes to
a child process, which runs this file. To start quickly, it imports nothing of coflowlab's.
"""

import os
import pickle
import queue
import subprocess
import sys
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from typing import Any, Self

# Up to this many coefficients, a solve takes less time than starting a process does.
_MOST_IN_PROCESS = 30_000
_MOST_FOR_SIMPLEX = 150_000


class SolverDiedError(Exception):
    """The child process ended by itself."""


class Highs:
    """Use it in a `with` block, after which no solve is running."""

    def __init__(self, seconds: float) -> None:
        self._deadline = time.monotonic() + seconds
        self._child: Any = None
        self._courier = ThreadPoolExecutor(1)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        if self._child:
            self._child.kill()
            self._courier.shutdown()
            with suppress(OSError):  # a part of the LP may be unsent
                self._child.stdin.close()
            self._child.stdout.close()
            self._child.wait()

    def solve(self, cost: Any, matrix: Any, least: Any, bounds: Any) -> Any:
        """scipy's answer for the least `cost @ x` with `matrix @ x >= least`.

        Raises `TimeoutError` at the time limit.
        """
        if (seconds := self._deadline - time.monotonic()) <= 0:
            raise TimeoutError
        problem = {
            "c": cost,
            "A_ub": -matrix,
            "b_ub": -least,
            "bounds": bounds,
            "method": "highs" if matrix.nnz < _MOST_FOR_SIMPLEX else "highs-ipm",
            "options": {"time_limit": seconds},
        }
        if matrix.nnz <= _MOST_IN_PROCESS:
            answer = _linprog(problem)
        else:
            self._child = self._child or _start_child()
            asked = self._courier.submit(self._ask_child, problem)
            answer = asked.result(min(seconds, threading.TIMEOUT_MAX))
        if answer.status == 1:
            raise TimeoutError
        return answer

    def _ask_child(self, problem: dict[str, Any]) -> Any:
        try:
            pickle.dump(problem, self._child.stdin)
            self._child.stdin.flush()
            return pickle.load(self._child.stdout)
        except (OSError, EOFError, pickle.UnpicklingError):
            raise SolverDiedError from None


def _linprog(problem: dict[str, Any]) -> Any:
    from scipy import optimize

    return optimize.linprog(**problem)


def _start_child() -> "subprocess.Popen[bytes]":
    return subprocess.Popen(
        [sys.executable, "-P", __file__],
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        stderr=subprocess.DEVNULL,
        env=os.environ | {"PYTHONPATH": os.pathsep.join(map(str, filter(None, sys.path)))},
    )


def _serve() -> None:
    """Answer the parent, and end as soon as it is gone, even in mid-solve."""
    answers = os.fdopen(os.dup(sys.stdout.fileno()), "wb")
    os.dup2(sys.stderr.fileno(), sys.stdout.fileno())  # HiGHS prints now and then
    problems: queue.SimpleQueue[dict[str, Any]] = queue.SimpleQueue()

    def listen() -> None:
        try:
            while True:
                problems.put(pickle.load(sys.stdin.buffer))
        finally:
            os._exit(0)

    threading.Thread(target=listen, daemon=True).start()
    while True:
        pickle.dump(_linprog(problems.get()), answers)
        answers.flush()


if __name__ == "__main__":
    _serve()
