"""A slow, obvious simulator in exact arithmetic. It recomputes everything at every instant."""

from collections import Counter
from dataclasses import dataclass
from fractions import Fraction
from math import inf

from simcore import Coflow, Workload


def exact(value):
    return Fraction(value).limit_denominator(10**6)


@dataclass(eq=False)
class Flow:
    coflow: str
    number: int
    src: int
    dst: int
    size: Fraction
    left: Fraction
    core: int = 0
    rate: Fraction = Fraction(0)
    end: Fraction | None = None

    @property
    def links(self):
        return ("in", self.src), ("out", self.dst)


def greedy(flows, speed, sent):
    taken = set()
    for flow in flows:
        if taken.isdisjoint(flow.links):
            taken.update(flow.links)
            flow.rate = speed


def fair(flows, speed, sent):
    rising = list(flows)
    while rising:
        users = Counter(link for flow in rising for link in flow.links)
        rise = min(_free(flows, speed, link) / count for link, count in users.items())
        for flow in rising:
            flow.rate += rise
        rising = [flow for flow in rising if _room(flows, speed, flow)]


def varys(flows, speed, sent):
    groups, skipped = _by_coflow(flows), []
    for group in sorted(groups, key=lambda group: max(_loads(group).values())):
        if all(_room(flows, speed, flow) for flow in group):
            time = max(load / _free(flows, speed, link) for link, load in _loads(group).items())
            for flow in group:
                flow.rate = flow.left / time
        else:
            skipped += group
    _share(flows, speed, skipped)
    for flow in flows:
        flow.rate += _room(flows, speed, flow)


def aalo(flows, speed, sent):
    """With a first limit of 0.2, and each further one twice the one before."""
    limits = [Fraction(2**queue, 5) for queue in range(9)]
    for group in sorted(
        _by_coflow(flows), key=lambda group: sum(sent[group[0].coflow] > x for x in limits)
    ):
        _share(flows, speed, group)


def _by_coflow(flows):
    return [[f for f in flows if f.coflow == id] for id in dict.fromkeys(f.coflow for f in flows)]


def _loads(flows):
    loads = Counter()
    for flow in flows:
        loads.update(dict.fromkeys(flow.links, flow.left))
    return loads


def _free(flows, speed, link):
    return speed - sum(flow.rate for flow in flows if link in flow.links)


def _room(flows, speed, flow):
    return min(_free(flows, speed, link) for link in flow.links)


def _share(flows, speed, group):
    group = [flow for flow in group if _room(flows, speed, flow)]
    users = Counter(link for flow in group for link in flow.links)
    shares = {link: _free(flows, speed, link) / count for link, count in users.items()}
    for flow in group:
        flow.rate = min(shares[link] for link in flow.links)


class Reference:
    """Runs an ordering with `least-load` and a sharing rule. `changes` are (time, core, speed)."""

    def __init__(self, workload, fabric, ordering, rule=greedy, online=False, changes=()):
        self.workload, self.fabric, self.ordering, self.rule = workload, fabric, ordering, rule
        self.online, self.speeds = online, [exact(speed) for speed in fabric.speeds]
        self.changes = [(exact(time), core, exact(speed)) for time, core, speed in changes]
        self.flows = {
            coflow.id: sorted(
                (
                    Flow(coflow.id, k, s, d, exact(size), exact(size))
                    for k, (s, d, size) in enumerate(coflow.flows)
                ),
                key=lambda flow: (-flow.size, flow.src, flow.dst),
            )
            for coflow in workload.coflows
        }
        self.now, self.ready, self.completion, self.order = Fraction(0), [], {}, []
        self.switches, self.present = [], [None] * fabric.cores
        if not online:
            self.order = [coflow.id for coflow in ordering(workload, fabric)]
            self._assign(self.order, [])
        while self._apply_instant():
            self._share_links()
            self._move_on()

    def _live(self, ids):
        return [flow for id in ids for flow in self.flows[id] if flow.left]

    def _assign(self, ids, placed):
        for flow in self._live(ids):
            costs = [
                (
                    sum(_loads(f for f in placed if f.core == core)[link] for link in flow.links)
                    + 2 * flow.size
                )
                / speed
                for core, speed in enumerate(map(exact, self.fabric.speeds))
            ]
            flow.core = costs.index(min(costs))
            placed.append(flow)

    def _ready_time(self, coflow):
        ends = [self.completion.get(id, inf) for id in coflow.after]
        return max([exact(coflow.release), *ends]) + exact(coflow.compute)

    def _apply_instant(self):
        before = list(self.ready)
        for _ in range(len(self.workload.coflows) + 1):
            for coflow in self.workload.coflows:
                due = self._ready_time(coflow) <= self.now
                if due and coflow.id not in self.ready:
                    self.ready.append(coflow.id)
                if due and not self._live([coflow.id]):
                    self.completion.setdefault(coflow.id, self.now)
        fresh = [id for id in self.flows if id in self.ready and id not in before]
        self.ready = before + fresh
        if self.online and self._live(fresh):
            self._reorder(before, fresh)
        for time, core, speed in self.changes:
            if time == self.now:
                self.speeds[core] = speed
        return len(self.completion) < len(self.flows)

    def _reorder(self, before, fresh):
        weights = {coflow.id: coflow.weight for coflow in self.workload.coflows}
        rest = [
            Coflow(id, [(f.src, f.dst, float(f.left)) for f in self._live([id])], weights[id])
            for id in self.ready
            if self._live([id])
        ]
        self.order = [
            c.id for c in self.ordering(Workload(rest, ports=self.fabric.ports), self.fabric)
        ]
        self._assign([id for id in self.order if id in fresh], self._live(before))

    def _share_links(self):
        sent = {
            id: sum(flow.size - flow.left for flow in flows) for id, flows in self.flows.items()
        }
        for core, speed in enumerate(self.speeds):
            flows = [
                f for f in self._live(id for id in self.order if id in self.ready) if f.core == core
            ]
            present = speed, list(dict.fromkeys(flow.coflow for flow in flows))
            if self.rule in (varys, aalo) and present == self.present[core]:
                continue
            self.present[core], before = present, [flow.rate for flow in flows]
            for flow in flows:
                flow.rate = Fraction(0)
            if speed:
                self.rule(flows, speed, sent)
            self.switches += [
                (flow.coflow, flow.number, self.now, flow.rate)
                for flow, rate in zip(flows, before, strict=True)
                if flow.rate != rate
            ]

    def _move_on(self):
        running = [flow for flow in self._live(self.flows) if flow.rate]
        times = [self._ready_time(coflow) for coflow in self.workload.coflows] + [
            c[0] for c in self.changes
        ]
        then = min(
            [self.now + f.left / f.rate for f in running] + [t for t in times if t > self.now]
        )
        for flow in running:
            flow.left -= flow.rate * (then - self.now)
            flow.end = None if flow.left else then
        self.now = then
