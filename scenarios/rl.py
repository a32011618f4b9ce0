"""A Gymnasium environment in which an agent orders the coflows. It needs the extra `rl`."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

try:
    import gymnasium
except ImportError:
    raise ImportError(
        'coflowlab.rl needs Gymnasium: in the project\'s folder, run pip install ".[rl]"'
    ) from None

from policies import fifo, greedy, least_load
from policies.names import PARTS
from scenarios.specs.recipe import from_seed
from simcore import Policy, Result, Workload
from simcore.policy import Assignment, Sharing, name_of
from simcore.stepping import SteppedRun
from topology import Fabric
from topology.checks import count
from topology.errors import CoflowlabError, quoted, unknown

__all__ = ["CoflowEnv"]

Observation = dict[str, Any]

_LARGEST = float(np.finfo(np.float32).max)


def _part(role: str, part: Any) -> Any:
    if isinstance(part, str) and part not in PARTS[role]:
        raise unknown(role, part, PARTS[role])
    return PARTS[role][part] if isinstance(part, str) else part


def _is_built_in(part: object) -> bool:
    return getattr(part, "__module__", "").startswith(("simcore.", "policies."))


class _Episode(NamedTuple):
    """All that it takes to run an episode again. `orders` has one for each step so far."""

    workload: Workload
    seed: int
    orders: list[list[str]]


class CoflowEnv(gymnasium.Env[Observation, Any]):
    """A step lasts until a coflow becomes ready or completes, and some coflow is ready.

    The observation has a row of `FEATURES` for each ready coflow, in order of readiness, and a
    `mask` of the rows in use. The action has a score for each row: the highest goes first. Coflows
    past the first `max_coflows` are not shown, and go behind the others in order of readiness.
    `bottleneck` and `largest_flow` are the sizes that would take as long on an ordinary link.
    The reward is minus weight × elapsed time, summed over the released, unfinished coflows.

    `workload` may be a function of a seed. The other arguments are as in `Policy` and `simulate`.
    A copy or a pickle goes on from the same state, which it reaches by repeating the episode.
    With an assignment or a sharing rule of your own, copy it before `reset`.

    The features are a coflow's `weight`, its `age` since it became ready, what it has `sent`, and
    what is left of its `flows`, `size`, `bottleneck` and `largest_flow`. They are not scaled.
    Scores run from −1 to 1. `info` has `now`, the rows' `ids`, and how many ready coflows are
    `hidden`; those still count in the reward. Without jobs, an episode's rewards sum to minus
    `weighted_cct`. Under a sharing rule that has an order of its own, such as `fair` or `varys`,
    the scores hardly matter.
    """

    FEATURES = ("weight", "age", "sent", "flows", "size", "bottleneck", "largest_flow")

    def __init__(
        self,
        workload: Workload | Callable[..., Workload],
        fabric: Fabric,
        *,
        max_coflows: int = 64,
        assignment: Assignment | Callable[..., ArrayLike] | str = least_load,
        sharing: Sharing | str = greedy,
        blind: bool = False,
        error: float = 0,
        log: bool = False,
        render_mode: None = None,
    ) -> None:
        if render_mode is not None:
            raise CoflowlabError(
                f"render_mode must be None, not {quoted(render_mode)}; to see an episode, pass "
                "log=True and plot its result()"
            )
        self._workload, self._fabric, self._log = workload, fabric, log
        parts = _part("assignment", assignment), _part("sharing", sharing)
        self._policy = Policy(fifo, *parts, blind=blind, error=error, name="agent")
        self._rows = rows = count(max_coflows, "max_coflows")
        features = gymnasium.spaces.Box(0, _LARGEST, (rows, len(self.FEATURES)), np.float32)
        self.observation_space = gymnasium.spaces.Dict(
            features=features, mask=gymnasium.spaces.MultiBinary(rows)
        )
        self.action_space = gymnasium.spaces.Box(-1, 1, (rows,), np.float32)
        self._episode: _Episode | None = None
        self._run: SteppedRun | None = None
        self._ready: list[str] = []
        self._paid = 0.0

    def reset(
        self, *, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[Observation, dict[str, Any]]:
        """Begin a run with this seed, or with one that follows from the last."""
        super().reset(seed=seed)
        seed = int(self.np_random.integers(2**31)) if seed is None else seed
        made = from_seed(self._workload, seed) if callable(self._workload) else self._workload
        if not isinstance(made, Workload):
            raise CoflowlabError(f"the environment needs a Workload, not {quoted(made)}")
        self._run, self._paid = SteppedRun(made, self._fabric, self._policy, self._log, seed), 0.0
        self._episode = _Episode(made, seed, [])
        return self._observe(self._run)

    def step(self, action: ArrayLike) -> tuple[Observation, float, bool, bool, dict[str, Any]]:
        """Ties keep the order of readiness. Scores outside the action space are not clipped."""
        if self._run is None or self._episode is None:
            raise CoflowlabError("call reset before step")
        scores = np.asarray(action, np.float64)
        if scores.shape != (self._rows,) or np.isnan(scores[: len(self._ready)]).any():
            raise CoflowlabError(f"an action is {self._rows} scores, not {quoted(scores.tolist())}")
        rows = (-scores[: len(self._ready)]).argsort(kind="stable")
        order = [self._ready[row] for row in rows] + self._ready[self._rows :]
        self._run.go_on(order)
        self._episode.orders.append(order)
        reward, self._paid = self._paid - self._run.cost, self._run.cost
        observation, info = self._observe(self._run)
        return observation, reward, self._run.is_over, False, info

    def result(self) -> Result:
        """The result of the episode that has just ended."""
        if self._run is None or not self._run.is_over:
            raise CoflowlabError("there is no result until an episode has ended")
        return self._run.result()

    def render(self) -> None:
        """Nothing, as Gymnasium asks where `render_mode` is None."""

    def __getstate__(self) -> dict[str, Any]:
        """All but the run, whose SimPy process cannot be copied."""
        for role in ("assignment", "sharing"):
            part = getattr(self._policy, role)
            if self._episode is not None and not _is_built_in(part):
                raise CoflowlabError(
                    f"a copy repeats the episode, and the {role} {quoted(name_of(part))} may not "
                    "answer the same again; copy the environment before reset"
                )
        return vars(self) | {"_run": None}

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update({"_episode": None} | state)  # earlier releases kept no episode
        if self._episode is None:
            return
        workload, seed, orders = self._episode
        self._episode = _Episode(workload, seed, list(orders))
        self._run = SteppedRun(workload, self._fabric, self._policy, self._log, seed)
        self._run.look()  # wherever the original did, so that rounding is the same
        for order in orders:
            self._run.go_on(order)
            self._run.look()

    def _observe(self, run: SteppedRun) -> tuple[Observation, dict[str, Any]]:
        seen, context = run.look()
        self._ready, loads = list(seen.index), seen.link_loads(self._fabric)
        features = np.zeros((self._rows, len(self.FEATURES)), np.float32)
        for row, coflow in enumerate(seen.coflows[: self._rows]):
            past = max(0.0, context.now - context.ready[coflow.id]), context.sent[coflow.id]
            left = len(coflow.flows), coflow.size, loads.bottleneck[row], loads.largest_flow[row]
            features[row] = np.minimum([coflow.weight, *past, *left], _LARGEST)
        mask = (np.arange(self._rows) < len(self._ready)).astype(np.int8)
        info = {"ids": self._ready[: self._rows], "hidden": len(self._ready[self._rows :])}
        return {"features": features, "mask": mask}, info | {"now": context.now}
