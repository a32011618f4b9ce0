"""Simulated annealing over order and assignment, with moves that the schedule suggests."""

import math
import random

import numpy as np

from policies.search.reassignment import Schedule, reassign
from simcore import Workload
from simcore.engine.greedy.replay import Replay
from simcore.model.workload import unit_rate
from simcore.numerics.arrays import Floats, Ints
from simcore.numerics.rounding import TIE
from topology import Fabric

Plan = tuple[Ints, Ints]  # an order, and a core for each flow

# These were tuned on seeds 1000 to 1015 of the `paper` generator.
_HOT, _COLD = 6e-3, 5e-5  # temperatures, as parts of the cost
_REORDER, _REASSIGN = 0.35, 0.3  # the moves' shares; the rest move one flow
_REASSIGN_AFTER_REORDER, _REASSIGN_A_RIVAL = 0.9, 0.3
_COURTESY, _NOISE = 1.2, 0.3


class Annealer:
    """Holds the current plan with its schedule, and the best plan so far."""

    def __init__(self, workload: Workload, fabric: Fabric, replay: Replay, seed: int) -> None:
        self._workload, self._replay, self._cores = workload, replay, fabric.cores
        self._random, self._rng = random.Random(seed), np.random.default_rng(seed)
        links, flows = fabric.links, replay.flows.copy()
        rates = links.speeds * unit_rate(workload.link_rate)
        self._schedule = Schedule(
            flows, replay.coflows.copy(), links.shape, rates, np.zeros_like(rates)
        )
        self._links_by_hop = list(links.routes(flows["src"], flows["dst"]).T)
        self._real_links, self._delays = links.real.stop, workload.delays(fabric).tolist()
        self._before = [[workload.index[id] for id in coflow.after] for coflow in workload.coflows]
        self._with_data = np.flatnonzero(replay.coflows["stop"] > replay.coflows["first"])
        self._cost = self.best_cost = math.inf
        self._plan: Plan
        self.best: Plan

    def consider(self, plan: Plan, allowance: float = 0.0) -> None:
        """Score a plan, and move to it unless it costs more than `allowance` (relative) more."""
        cost = self._replay.cost(*plan)
        if cost > self._cost * (1 + allowance):
            return
        self._plan, self._cost = plan, cost
        for kept, last in (
            (self._schedule.flows, self._replay.flows),
            (self._schedule.coflows, self._replay.coflows),
        ):
            kept.data.cast("B")[:] = last.data.cast("B")
        self._odds: list[float] | None = None
        if cost < self.best_cost * (1 - TIE):
            self.best, self.best_cost = plan, cost

    def step(self, progress: float) -> None:
        """Try one move. `progress` runs from 0 to 1, and cools the search."""
        draw, chosen = self._random.random(), self._pick()
        if draw < _REORDER or self._cores == 1:
            plan = self._reorder(chosen)
        elif draw < _REORDER + _REASSIGN:
            plan = self._plan[0], self._reassigned(self._plan[0], self._with_rivals(chosen))
        else:
            plan = self._plan[0], self._move_flow(chosen)
        temperature = _HOT * (_COLD / _HOT) ** progress
        self.consider(plan, temperature * self._random.expovariate(1))

    def reassign_all(self) -> None:
        """Try every coflow assigned anew, in order."""
        order = self._plan[0]
        self.consider(
            (order, self._reassigned(order, order[np.isin(order, self._with_data)].tolist()))
        )

    def _pick(self) -> int:
        """A coflow with data, the likelier the more its duration costs."""
        if self._odds is None:
            coflows = self._schedule.coflows
            stakes = np.sqrt(self._pressure() * (coflows["end"] - coflows["ready"]))[
                self._with_data
            ]
            self._odds = (stakes + 0.1 * stakes.mean() + 1e-300).cumsum().tolist()
        return int(self._random.choices(self._with_data, cum_weights=self._odds)[0])

    def _pressure(self) -> Floats:
        """The weight that waits for each coflow in the current schedule, its own included."""
        term_of, weights = self._workload.objective_terms
        coflows = self._schedule.coflows
        ends, ready = coflows["end"].tolist(), coflows["ready"].tolist()
        last = np.zeros(len(weights))
        np.maximum.at(last, term_of, ends)
        pressure = (weights[term_of] * (last[term_of] == ends)).tolist()
        for place in reversed(self._workload.topological_order):
            for first in self._before[place]:
                if ends[first] + self._delays[place] == ready[place]:
                    pressure[first] += pressure[place]
        return np.array(pressure)

    def _rivals(self, chosen: int) -> Ints:
        """The other coflows that are under way at some time when this one is."""
        coflows = self._schedule.coflows
        meets = (coflows["ready"] < coflows["end"][chosen]) & (
            coflows["end"] > coflows["ready"][chosen]
        )
        meets[chosen] = False
        return self._with_data[meets[self._with_data]]

    def _with_rivals(self, chosen: int) -> list[int]:
        rivals = self._rivals(chosen)
        if len(rivals) and self._random.random() < _REASSIGN_A_RIVAL:
            return [chosen, self._random.choice(rivals)]
        return [chosen]

    def _reorder(self, chosen: int) -> Plan:
        """Move a coflow past a rival, or a rival past it."""
        order, rivals = self._plan[0].tolist(), self._rivals(chosen)
        rival = int(self._random.choice(rivals if len(rivals) else order))
        mover, target = (chosen, rival) if self._random.random() < 0.5 else (rival, chosen)
        place = order.index(target)
        order.remove(mover)
        order.insert(place, mover)
        moved = np.array(order)
        if self._cores > 1 and len(rivals) and self._random.random() < _REASSIGN_AFTER_REORDER:
            return moved, self._reassigned(moved, [chosen, rival])
        return moved, self._plan[1]

    def _reassigned(self, order: Ints, chosen: list[int]) -> Ints:
        cores, position, coflows = self._plan[1].copy(), order.argsort(), self._schedule.coflows
        for number in sorted(chosen, key=lambda number: position[number]):
            noise = 1 + _NOISE * self._rng.uniform(
                -1, 1, coflows["stop"][number] - coflows["first"][number]
            )
            reassign(
                self._schedule, position, cores, number, _COURTESY * self._random.random(), noise
            )
        return cores

    def _move_flow(self, chosen: int) -> Ints:
        """Move one of a coflow's last flows, or a flow in its way, to another core."""
        flows, coflow, cores = (
            self._schedule.flows,
            self._schedule.coflows[chosen],
            self._plan[1].copy(),
        )
        first = coflow["first"]
        late = flows["end"][first : coflow["stop"]].argsort()[::-1]
        index = first + late[min(int(self._random.expovariate(1.5)), len(late) - 1)]
        side = self._random.choice(
            [links for links in self._links_by_hop if links[index] < self._real_links]
        )
        near = np.flatnonzero(
            (side == side[index])
            & (flows["end"] > coflow["ready"])
            & (flows["start"] < coflow["end"])
        )
        if len(near) and self._random.random() < 0.6:
            index = self._random.choice(near[cores[near] == cores[index]])
        core = (cores[index] + self._random.randrange(1, self._cores)) % self._cores
        smaller = near[(cores[near] == core) & (flows["size"][near] < flows["size"][index])]
        if len(smaller) and self._random.random() < 0.5:
            cores[self._random.choice(smaller)] = cores[index]
        cores[index] = core
        return cores
