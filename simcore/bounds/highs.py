"""Solving an LP with HiGHS, so that a time limit or Ctrl-C really ends the solve.

HiGHS looks at its clock only now and then, and a thread cannot be stopped. So a large LP goes to
a child process, which runs this file. To start quickly, it imports nothing of coflowlab's.
"""

import os
import pickle
import queue
import signal
import subprocess
import sys
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from typing import Any, BinaryIO, NoReturn, Self

# Up to this many coefficients, a solve takes less time than starting a process does.
_MOST_IN_PROCESS = 30_000
_MOST_FOR_SIMPLEX = 150_000
# The child's answers follow this. What comes before it was printed as Python started.
_GREETING = b"coflowlab's solver is listening\n"


class SolverDiedError(Exception):
    """The child process ended by itself. The message says how, as in "ran out of memory"."""


class Highs:
    """Use it in a `with` block, after which no solve is running."""

    def __init__(self, seconds: float) -> None:
        self._deadline = time.monotonic() + seconds
        self._child: Any = None
        self._has_greeted = False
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
        child = self._child
        if not self._has_greeted:
            self._has_greeted = any(line.endswith(_GREETING) for line in child.stdout)
        with suppress(OSError):  # a child that stopped reading may still have said why
            pickle.dump(problem, child.stdin)
            child.stdin.flush()
        try:
            answer = pickle.load(child.stdout)
        except (OSError, EOFError, pickle.UnpicklingError):
            raise SolverDiedError(_how_it_ended(child.wait())) from None
        if isinstance(answer, str):
            raise SolverDiedError(answer)
        return answer


def _how_it_ended(status: int) -> str:
    if status >= 0:
        return f"ended with status {status}"
    if -status == signal.SIGKILL:
        return "was killed, and may have run out of memory"
    return f"was ended by signal {-status}"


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
    # By number, since start-up code may have replaced the streams of `sys`.
    asked, answers = os.fdopen(0, "rb"), os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)  # HiGHS prints now and then
    answers.write(_GREETING)
    answers.flush()
    problems: queue.SimpleQueue[dict[str, Any]] = queue.SimpleQueue()

    def listen() -> None:
        try:
            while True:
                problems.put(pickle.load(asked))
        except Exception as error:  # `EOFError` if the parent is gone
            _give_up(error, answers)

    threading.Thread(target=listen, daemon=True).start()
    try:
        while True:
            answers.write(pickle.dumps(_linprog(problems.get())))
            answers.flush()
    except Exception as error:
        _give_up(error, answers)


def _give_up(error: Exception, answers: BinaryIO) -> NoReturn:
    """Tell the parent why, if it is still there, and end."""
    try:
        if isinstance(error, MemoryError):
            pickle.dump("ran out of memory", answers)
        else:
            pickle.dump(f"raised {type(error).__name__} ({error})", answers)
        answers.flush()
    finally:
        os._exit(1)


if __name__ == "__main__":
    _serve()
