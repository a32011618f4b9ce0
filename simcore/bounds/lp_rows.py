"""The LP relaxation behind `--bound lp`. Below is why each row is valid.

Variables: each coflow's completion; each job's; and for each pair that shares a link and that
precedence leaves open, whether the earlier listed completes first. Times are divided by `unit`,
and weights by the largest, so that the solver's tolerances mean the same for every workload.

Coflow k completes at C[k]. A pair's variable runs from 0 to 1, and is fixed where precedence
decides. Every schedule meets every row below, so the LP's optimum is a lower bound.

- C[k] ≥ head[k] + alone[k]. The head is the earliest that k can be ready, if each of its ancestors
  takes its time alone.
- C[k] ≥ C[j] + compute[k] + latency + alone[k], for each predecessor j, since k does not begin to
  compute before j completes. With no data, it has no latency.
- On each link of k, a port row: C[k] ≥ latency + its load + the load of those that complete first.
  All of that has passed the link by then, and none before the latency.
- A job's completion ≥ its coflows', by definition. The objective is then over jobs.

The time alone is the longest of: a flow on its slowest link, on the fastest core; a link's load;
and, without failover, the i + 1 smallest of a link's im + 1 largest flows on the fastest core,
since i + 1 of those must share one of the m cores.

With up to 60 coflows there are four more kinds. The last three are added where the optimum breaks
them, for up to eight rounds.

- C[k] ≥ C[j] + a link's load of all that follow j and lead to k, k included. All of that passes the
  link between the two.
- For a time t ≤ e = head[k] + alone[k]: C[k] ≥ t + a link's load of those that complete first and
  have heads of at least t. None of that is sent before t.
- For t > e: the same with e + (t − e) × "j completes first" for t, where j is a coflow that cannot
  end before t. If j is first, k ends after t. If not, the row asks less than the one above would.
- No three coflows complete each before the next in a circle, since completions are ordered.
"""

from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from simcore.bounds.chain import earliest_ready, time_alone
from simcore.model.workload import Workload, unit_rate
from simcore.numerics.arrays import Array, Floats, Ints
from topology import Fabric

# The most coflows for which the rows that grow as n³ are added.
MOST_FOR_CUTS = 60
_VIOLATED = 1e-6
# Few port rows are tight, so a large program gets them in stages.
_FIRST_SIDES, _ROWS_A_STAGE = 2, 3


class Rows(NamedTuple):
    """Constraints `matrix @ x >= least`."""

    matrix: Any
    least: Floats

    def take(self, selection: Array) -> "Rows":
        return Rows(self.matrix[selection], self.least[selection])


def stacked(parts: list[Rows]) -> Rows:
    """All the rows as one."""
    matrices, leasts = zip(*parts, strict=True)
    return Rows(sparse.vstack(matrices, format="csr"), np.concatenate(leasts))


def port_row_entries(workload: Workload, fabric: Fabric) -> int:
    """How many coefficients the port rows have."""
    return int((np.bincount(workload.link_loads(fabric).side) ** 2).sum())


def packed_time_alone(workload: Workload, fabric: Fabric) -> Floats:
    """`time_alone`, raised where a link has more flows than there are cores.

    Of a link's km + 1 largest flows, k + 1 share a core. At best they are the smallest of those.
    """
    alone = time_alone(workload, fabric)
    if fabric.failover is not None:  # a flow that moves is split between cores
        return alone
    flows, offsets = workload.joined_flows
    owner = np.repeat(np.arange(len(workload.coflows)), np.diff(offsets))
    for link in fabric.links.routes(flows.src, flows.dst).T:
        order = np.lexsort((-flows.size, link, owner))
        starts = (np.diff(owner[order], prepend=-1) | np.diff(link[order], prepend=-1)) != 0
        places = np.arange(len(order))
        larger = places - np.maximum.accumulate(places * starts)
        last = np.flatnonzero(
            (larger % fabric.cores == 0) & (larger > 0) & (larger <= 8 * fabric.cores)
        )
        sizes, sharing = flows.size[order], larger[last] // fabric.cores
        together = sum(
            sizes[last - np.minimum(back, sharing)] * (back <= sharing) for back in range(9)
        )
        fastest = _rates_of(link[order[last]], workload, fabric).max(axis=0)
        np.maximum.at(alone, owner[order[last]], together / fastest)
    return alone


def _rates_of(links: Array, workload: Workload, fabric: Fabric) -> Floats:
    """By core, what each of these links carries in a unit of time. Equal links share a column."""
    if fabric.links.are_equal:
        return workload.rates(fabric)[:, None]
    return fabric.links.speeds[:, links] * unit_rate(workload.link_rate)


class Relaxation:
    """The costs, bounds and rows of the LP."""

    def __init__(self, workload: Workload, fabric: Fabric, in_stages: bool) -> None:
        self.size = size = len(workload.coflows)
        loads, alone = workload.link_loads(fabric), packed_time_alone(workload, fabric)
        head, delays = earliest_ready(workload, alone, fabric), workload.delays(fabric)
        self.unit = float((head + alone).max()) or 1.0
        self.alone, self.head, self.edges = alone / self.unit, head / self.unit, workload.edges
        self.own_time, self.latency = self.alone + delays / self.unit, fabric.latency / self.unit
        times = loads.load / workload.rates(fabric).sum() / self.unit
        self.load = sparse.csr_array(
            (times, loads.side, loads.offsets), (size, loads.sides)
        ).tocsc()
        self.gap = self._gaps(workload)
        self.precedes = self.gap > -np.inf
        self.in_stages = in_stages and size > MOST_FOR_CUTS
        self.term_of, weights = workload.objective_terms
        self.jobs = len(workload.jobs)
        shares = (self.load.sign() @ self.load.sign().T).toarray() > 0
        self.open = np.triu(shares | (size <= MOST_FOR_CUTS), 1) & ~self.precedes & ~self.precedes.T
        self.variables = size + self.jobs + int(self.open.sum())
        self.pair = np.zeros((size, size), np.int64)
        self.pair[self.open] = np.arange(size + self.jobs, self.variables)
        self.pair += self.pair.T
        self.scale = self.unit * weights.max()
        self.cost = np.zeros(self.variables)
        first_term = size if self.jobs else 0
        self.cost[first_term : first_term + len(weights)] = weights / weights.max()
        self.lower, self.upper = np.zeros(self.variables), np.ones(self.variables)
        self.lower[:size] = self.head + self.alone
        # After the last release, some best schedule always fills a link or waits out a delay, so
        # it ends by then. Faults may last longer, but leave no schedule better than that one.
        slowest = _rates_of(loads.side, workload, fabric).min(initial=np.inf)
        all_data = sum(coflow.size for coflow in workload.coflows) / slowest
        self.upper[: size + self.jobs] = 1 + (all_data + delays.sum()) / self.unit

    def rows(self) -> list[Rows]:
        """The rows that the LP starts with."""
        before, after = self.edges.T
        rows = [self._differences(after, before, self.own_time[after])]
        if self.jobs:
            every = np.arange(self.size)
            rows.append(self._differences(self.size + self.term_of, every, np.zeros(self.size)))
        sides = self._sides()
        if self.size <= MOST_FOR_CUTS:
            rows += [self._descendant_rows(users, load) for users, load in sides]
        elif self.in_stages:
            sides = sorted(sides, key=lambda side: -side[1].sum())[:_FIRST_SIDES]
        return rows + [self._port_rows(users, load) for users, load in sides]

    def cuts(self, point: Floats, matrix: Any) -> list[Rows]:
        """Further valid rows that `point`, the optimum under `matrix`, breaks."""
        if self.size > MOST_FOR_CUTS:
            return self._missing_port_rows(point, matrix) if self.in_stages else []
        every = np.arange(self.size)
        constant, sign = self._first(every[:, None], every[None, :])
        first = constant + sign * point[self.pair]
        rows = [self._triangles(first)]
        rows += [self._rows_from_times(own, first[:, own]) for own in range(self.size)]
        broken = (part.take(part.matrix @ point < part.least - _VIOLATED) for part in rows)
        return [part for part in broken if len(part.least)]

    def _missing_port_rows(self, point: Floats, matrix: Any) -> list[Rows]:
        """For each coflow, the port rows that it breaks most."""
        # A pair that is in no row yet has any value, so give it the one that the times suggest.
        (one, other), unused = np.nonzero(self.open), np.ones(self.variables, bool)
        unused[matrix.indices] = unused[: self.size + self.jobs] = False
        point = point.copy()
        point[unused] = (point[one] <= point[other])[unused[self.size + self.jobs :]]
        sides = self._sides()
        rows = stacked([self._port_rows(users, load) for users, load in sides])
        owner = np.concatenate([users for users, _ in sides])
        excess = rows.least - rows.matrix @ point
        order = np.lexsort((-excess, owner))
        worst = order[
            np.arange(len(order)) - owner[order].searchsorted(owner[order]) < _ROWS_A_STAGE
        ]
        worst = worst[excess[worst] > _VIOLATED]
        return [rows.take(worst)] if len(worst) else []

    def _gaps(self, workload: Workload) -> Floats:
        """[a, b]: the least time from a's completion to b's if a precedes b, or else -infinity."""
        gap = np.full((self.size, self.size), -np.inf)
        for place in workload.topological_order:
            firsts = [workload.index[id] for id in workload.coflows[place].after]
            if firsts:
                gap[:, place] = gap[:, firsts].max(axis=1)
                gap[firsts, place] = gap[firsts, place].clip(min=0)
                gap[:, place] += self.own_time[place]
        return gap

    def _sides(self) -> list[tuple[Ints, Floats]]:
        """For each link that several coflows use: they, and their loads as times."""
        starts = self.load.indptr
        spans = [slice(*starts[side : side + 2]) for side in np.flatnonzero(np.diff(starts) > 1)]
        return [(self.load.indices[span].astype(np.int64), self.load.data[span]) for span in spans]

    def _first(self, one: Array, other: Array) -> tuple[Floats, Floats]:
        """ "`one` completes before `other`", as a constant plus a sign times their variable."""
        sign = 1.0 * self.open[one, other] - self.open[other, one]
        return 1.0 * (self.precedes[one, other] | (one == other) | (sign < 0)), sign

    def _matrix(self, columns: Array, values: Array) -> Any:
        """A row for each row of `columns` and `values`."""
        rows, places = np.nonzero(values)
        entries = values[rows, places], (rows, columns[rows, places])
        return sparse.csr_array(entries, (len(values), self.variables))

    def _differences(self, later: Ints, earlier: Ints, least: Floats) -> Rows:
        signs = np.tile([1.0, -1.0], (len(least), 1))
        return Rows(self._matrix(np.column_stack([later, earlier]), signs), least)

    def _port_rows(self, users: Ints, load: Floats) -> Rows:
        """For each user of a side: completion ≥ latency + the load of those that complete first."""
        return self._completion_rows(users, users, np.tile(load, (len(users), 1)), self.latency)

    def _rows_from_times(self, own: int, is_first: Floats) -> Rows:
        """Completion ≥ t + the load of those that complete first and cannot start before t.

        There is a row for each t that matters, on the side where `is_first` makes that most. Past
        its own earliest completion, t counts only if a witness that cannot end sooner is first.
        """
        earliest = self.lower[: self.size]
        times = np.unique(np.concatenate([self.head, earliest[earliest > earliest[own]]]))
        is_late = self.head >= times[:, None]
        sides = ((is_late * is_first) @ self.load).argmax(axis=1)
        counted = is_late * self.load[:, sides].toarray().T
        witness = np.where(earliest >= times[:, None], is_first, -1).argmax(axis=1)
        counted[np.arange(len(times)), witness] += (times - earliest[own]).clip(min=0)
        owns, every = np.full(len(times), own), np.arange(self.size)
        return self._completion_rows(owns, every, counted, times.clip(max=earliest[own]))

    def _completion_rows(
        self, owns: Ints, others: Ints, counted: Floats, base: Floats | float
    ) -> Rows:
        """Row by row: a completion ≥ `base` + what is `counted` of the others that are first."""
        own = owns[:, None]
        constant, sign = self._first(others[None, :], own)
        columns = np.hstack([own, self.pair[own, others]])
        values = np.hstack([np.ones(own.shape), -counted * sign])
        return Rows(self._matrix(columns, values), base + (counted * constant).sum(axis=1))

    def _descendant_rows(self, users: Ints, load: Floats) -> Rows:
        """Between a's completion and b's, a link carries all that lies between the two."""
        between = (
            self.precedes[:, users] * load @ (self.precedes | np.eye(self.size, dtype=bool))[users]
        )
        earlier, later = np.nonzero(self.precedes & (between > self.gap))
        return self._differences(later, earlier, between[earlier, later])

    def _triangles(self, first: Floats) -> Rows:
        """No three coflows complete each before the next in a circle."""
        every = np.arange(self.size)
        constant, sign = self._first(every[:, None], every[None, :])
        circle = first[:, :, None] + first[None, :, :] + first.T[:, None, :]
        a, b, c = np.nonzero(circle > 2 + _VIOLATED)
        trio = np.column_stack([a, b, c])[(a < b) & (a < c) & (b != c)]
        edges = trio, np.roll(trio, -1, axis=1)
        return Rows(self._matrix(self.pair[edges], -sign[edges]), constant[edges].sum(axis=1) - 2)
