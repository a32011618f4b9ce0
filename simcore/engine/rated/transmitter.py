"""The transmitter for any sharing rule that is called for its rates."""

import numpy as np

from simcore.engine.planning.assignment_kernels import seen_left
from simcore.engine.planning.policy_calls import call_part, refusal
from simcore.engine.planning.size_estimates import SizeEstimates, seen_sizes
from simcore.engine.rated import booking, core_flows, draining
from simcore.engine.rated.core_flows import CoreFlows
from simcore.engine.setting import Setting
from simcore.engine.transmitter import RenewingTransmitter
from simcore.model.coflow import Coflow
from simcore.numerics.arrays import Array, Floats, Ints, read_only
from simcore.numerics.jit import pinned
from simcore.numerics.rounding import leeway
from simcore.policy import Policy
from simcore.sharing import Backlog
from topology.errors import quoted

_admit, _drain = pinned(core_flows.admit), pinned(draining.drain)
_find_due = pinned(booking.find_due)
# Without racks and with them, since a shape then has another type.
_SET_RATES = pinned(booking.set_rates), pinned(booking.set_rates)


class RatedTransmitter(RenewingTransmitter):
    """Holds each core's rates until the rule is due to renew them."""

    _live: CoreFlows

    def __init__(
        self,
        setting: Setting,
        policy: Policy,
        coflows: list[Coflow],
        estimates: SizeEstimates,
    ) -> None:
        super().__init__(setting)
        self._links, self._policy, self._coflows = setting.fabric.links, policy, coflows
        self._estimates, self._set_rates = estimates, _SET_RATES[bool(self._links.racks)]
        self._all_cores = np.ones(setting.fabric.cores, bool)
        self._capacities = list(read_only(self.capacity.links))
        renew = getattr(policy.sharing, "renew", "flow")
        if renew not in ("flow", "coflow"):
            fault = f"has renew = {quoted(renew)}, which must be 'flow' or 'coflow'"
            raise refusal(policy, "sharing", fault)
        self._hold(CoreFlows.empty(self.flow_state, self.capacity.links, renew == "flow"))

    def running(self) -> tuple[Ints, Floats]:
        return self._joined(self._live.flow), self._joined(self._live.rate)

    def before_change(self, core: int, capacity: float) -> None:
        self._live.stale[core] = True

    def move(self, places: Ints, cores: Ints, live: Ints) -> None:
        """Only the cores that lose or gain an admitted flow are entered anew, and so renewed."""
        flows, changed = self.flow_state.flows, ~self._all_cores
        is_admitted = np.isin(flows["coflow"][places], live)
        changed[flows["core"][places[is_admitted]]] = changed[cores[is_admitted]] = True
        self._log_stops(places)
        flows["core"][places] = cores
        self._live.parts[changed], self._live.stale[changed] = 0, True
        self._enter(live, changed)

    def renew(self) -> None:
        self._live.stale.fill(True)

    def update_left(self) -> None:
        self.flow_state.flows["left"][self._joined(self._live.flow)] = self._joined(self._live.left)

    def admit(self, fresh: Ints, reranked: Ints | None) -> None:
        self._enter(fresh, self._all_cores)

    def settle(self) -> float:
        live = self._current()
        for core, is_stale in enumerate(live.stale.tolist()):
            if is_stale:
                self._renew(core)
        if self.log.watched:
            return min(_find_due(live, core, self.now, True) for core in range(len(live.due)))
        return min(live.due.tolist())

    def _enter(self, coflows: Ints, on_core: Array) -> None:
        if width := _admit(self._current(), coflows, on_core):
            self._hold(self._live.widened(2 * width))
            _admit(self._live, coflows, on_core)

    def _complete(self, time: float) -> None:
        live = self._current()
        ended, finished = _drain(live, self.now, time, leeway(time, time - self.now))
        self.now = time
        self.flows_done += ended
        self.finished += live.finished[:finished].tolist()
        if ended and self.log.wanted:
            self.log.add_completions(live.flows, live.ended[:ended])

    def _coflow_rates(self) -> Floats:
        live, rates = self._live, np.zeros(len(self.flow_state.coflows))
        for core, parts in enumerate(live.parts.tolist()):
            own = live.rate[core, : self._rows(core)]
            rates[live.owner[core, :parts]] += np.add.reduceat(own, live.offsets[core, :parts])
        return rates

    def _current(self) -> CoreFlows:
        state = self.flow_state
        if self._live.flows is not state.flows or self._live.coflows is not state.coflows:
            self._live = self._live._replace(flows=state.flows, coflows=state.coflows)
        return self._live

    def _hold(self, live: CoreFlows) -> None:
        """A rule gets slices of the read-only views."""
        self._live = live
        tables = map(read_only, (live.offsets, live.src, live.dst, live.left))
        self._shown = list(zip(*tables, strict=True))
        self._ones = read_only(np.ones(live.left.shape[1] if self._policy.blind else 0))

    def _rows(self, core: int) -> int:
        return self._live.offsets.item(core, self._live.parts.item(core))

    def _joined(self, table: Array) -> Array:
        return np.concatenate([row[: self._rows(core)] for core, row in enumerate(table)])

    def _renew(self, core: int) -> None:
        live, rows = self._live, self._rows(core)
        rates = self._ask(core) if rows and self._is_alive[core] else np.zeros(rows)
        outcome = self._set_rates(live, self._links.shape, core, rates, self.now)
        if outcome != booking.ACCEPTED:
            raise refusal(self._policy, "sharing", self._fault(core, rates, outcome))
        if self.log.wanted:
            columns = live.flow[core, :rows], live.left[core, :rows], live.rate[core, :rows]
            self.log.add_rates(self.now, live.flows, *columns)

    def _fault(self, core: int, rates: Floats, outcome: int) -> str:
        live = self._live
        if outcome != booking.OVERBOOKED:
            flow = live.flows[live.flow[core, outcome]]
            name = f"flow {flow['listed']} of coflow {quoted(self._coflows[flow['coflow']].id)}"
            return f"gives {name} the rate {rates[outcome]:g}"
        links, capacity = self._links, self.capacity.links[core]
        in_turn = np.concatenate([np.arange(links.count)[span] for span in links.by_kind.values()])
        link = int(in_turn[(live.load - capacity * (1 + booking.OVERBOOKING))[in_turn].argmax()])
        fault = (
            f"overbooks {links.name(link, core)} at time "
            f"{self.flow_state.origin + self.now:g}: its rates there add up to "
            f"{live.load[link]:.10g}, but the link carries {capacity[link]:g}"
        )
        if links.racks or (capacity != self.capacity.cores[core]).any():
            fault += (
                ". On this fabric, backlog.capacity is not all: each flow uses the links in its "
                "row of backlog.routes, and link k carries backlog.capacities[k]"
            )
        return fault

    def _backlog(self, core: int) -> Backlog:
        live, state, (offsets, src, dst, left) = self._live, self.flow_state, self._shown[core]
        parts, rows = live.parts.item(core), self._rows(core)
        owners, left = live.owner[core, :parts], left[:rows]
        coflows = [self._coflows[place] for place in owners.tolist()]
        if self._policy.blind:
            coflows, left = list(map(self._estimates.coflow, coflows)), self._ones[:rows]
        elif not self._estimates.is_true:
            coflows = list(map(self._estimates.coflow, coflows))
            left = read_only(seen_left(state.flows, state.coflows, live.flow[core, :rows], left))
        return Backlog(
            state.origin + self.now,
            core,
            self.capacity.cores.item(core),
            self._links.ports,
            tuple(coflows),
            offsets[: parts + 1],
            state.sent[owners],
            src[:rows],
            dst[:rows],
            left,
            lambda: seen_sizes(state, live.flow[core, :rows]),
            lambda: list(map(self._backlog, range(len(live.parts)))),
            self._links,
            self._capacities[core],
        )

    def _ask(self, core: int) -> Floats:
        backlog = self._backlog(core)
        answer = call_part(
            self._policy, "sharing", lambda: np.asarray(self._policy.sharing(backlog))
        )
        if answer.dtype.kind not in "iuf" or answer.shape != backlog.left.shape:
            fault = (
                f"must return {len(backlog.left)} rates, one per flow, "
                f"not {quoted(answer.tolist())}"
            )
            raise refusal(self._policy, "sharing", fault)
        return np.ascontiguousarray(answer, np.float64)
