"""A slow, obvious simulator in exact arithmetic. It recomputes everything at every instant."""

import inspect
from collections import Counter
from dataclasses import dataclass
from fractions import Fraction
from math import inf
from types import SimpleNamespace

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


def greedy(flows, speed, *_):
    taken = set()
    for flow in flows:
        if taken.isdisjoint(flow.links):
            taken.update(flow.links)
            flow.rate = speed


def shortest_flow(flows, speed, *_):
    greedy(sorted(flows, key=lambda flow: flow.size), speed)


def fair(flows, speed, *_):
    rising = list(flows)
    while rising:
        users = Counter(link for flow in rising for link in flow.links)
        rise = min(_free(flows, speed, link) / count for link, count in users.items())
        for flow in rising:
            flow.rate += rise
        rising = [flow for flow in rising if _room(flows, speed, flow)]


def varys(flows, speed, *_):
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


def aalo(flows, speed, sent, queues):
    """With a first limit of 0.2, and each further one twice the one before."""
    groups = {group[0].coflow: group for group in _by_coflow(flows)}
    queues[0] += [id for id in groups if not any(id in queue for queue in queues)]
    for number, queue in enumerate(queues):
        for id in list(queue):
            if id not in groups:
                queue.remove(id)
            elif number < 9 and sent[id] > Fraction(2**number, 5):
                queue.remove(id)
                queues[number + 1].append(id)
            else:
                _share(flows, speed, groups[id])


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
        self.queues = [[[] for _ in range(10)] for _ in range(fabric.cores)]
        self.wake_times, self.wake_marks = [], []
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
        sent = self._sent()
        met = [time for time in self.wake_times if time == self.now]
        met += [id for id, data in self.wake_marks if sent[id] == data and self._live([id])]
        self.wake_times = [time for time in self.wake_times if time > self.now]
        self.wake_marks = [(id, data) for id, data in self.wake_marks if sent[id] < data]
        if met:
            self.present = [None] * self.fabric.cores
        if self.online and self._live(self.ready if met else fresh):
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
        self.wake_times, self.wake_marks, given = [], [], {}
        if "context" in inspect.signature(self.ordering).parameters:
            given["context"] = SimpleNamespace(
                now=float(self.now),
                sent={id: float(data) for id, data in self._sent().items()},
                wake_at=lambda time: self.wake_times.append(exact(time)),
                wake_when_sent=lambda id, data: self.wake_marks.append((id, exact(data))),
            )
        seen = Workload(rest, ports=self.fabric.ports)
        self.order = [coflow.id for coflow in self.ordering(seen, self.fabric, **given)]
        self._assign([id for id in self.order if id in fresh], self._live(before))

    def _sent(self):
        return {id: sum(flow.size - flow.left for flow in own) for id, own in self.flows.items()}

    def _share_links(self):
        sent = self._sent()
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
                self.rule(flows, speed, sent, self.queues[core])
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
        times += self.wake_times
        for id, data in self.wake_marks:
            if rate := sum(flow.rate for flow in self._live([id])):
                times.append(self.now + (data - self._sent()[id]) / rate)
        then = min(
            [self.now + f.left / f.rate for f in running] + [t for t in times if t > self.now]
        )
        for flow in running:
            flow.left -= flow.rate * (then - self.now)
            flow.end = None if flow.left else then
        self.now = then
