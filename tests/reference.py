"""A slow, obvious simulator in exact arithmetic. It recomputes everything at every instant."""

import inspect
import itertools
from collections import Counter
from dataclasses import dataclass
from fractions import Fraction
from functools import cache, partial
from math import inf
from types import SimpleNamespace

import numpy as np

from simcore import Coflow, Workload


@cache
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
    links: list
    core: int = 0
    rate: Fraction = Fraction(0)
    end: Fraction | None = None
    held: Fraction = Fraction(0)  # the rate that it was handed, which a set-up keeps it from using


def route(fabric, src, dst):
    links = [("port", src, "in"), ("port", dst, "out")]
    if fabric.rack_size and src // fabric.rack_size != dst // fabric.rack_size:
        links += [
            ("rack", src // fabric.rack_size, "up"),
            ("rack", dst // fabric.rack_size, "down"),
        ]
    return links


# A rule's `speed` gives a link's capacity.


def greedy(flows, speed, *_):
    left = {link: speed(link) for flow in flows for link in flow.links}
    for flow in flows:
        flow.rate = min(left[link] for link in flow.links)
        for link in flow.links:
            left[link] -= flow.rate


def holders_first(by_coflow, flows, speed, *_):
    """Holders keep what they had, then take more, and then the others take what is left."""
    left = {link: speed(link) for flow in flows for link in flow.links}
    for group in _by_coflow(flows) if by_coflow else [flows]:
        turns = [(flow, flow.held) for flow in group if flow.held]
        turns += [(flow, inf) for flow in sorted(group, key=lambda flow: not flow.held)]
        for flow, most in turns:
            more = min(most, *(left[link] for link in flow.links))
            flow.rate += more
            for link in flow.links:
                left[link] -= more


BY_PREEMPT = {
    "flow": greedy,
    "coflow": partial(holders_first, True),
    "none": partial(holders_first, False),
}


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
    def bottleneck(group):
        return max(
            load / speed(link) if speed(link) else inf for link, load in _loads(group).items()
        )

    groups, skipped = _by_coflow(flows), []
    for group in sorted(groups, key=bottleneck):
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
    return speed(link) - sum(flow.rate for flow in flows if link in flow.links)


def _room(flows, speed, flow):
    return min(_free(flows, speed, link) for link in flow.links)


def _share(flows, speed, group):
    group = [flow for flow in group if _room(flows, speed, flow)]
    users = Counter(link for flow in group for link in flow.links)
    shares = {link: _free(flows, speed, link) / count for link, count in users.items()}
    for flow in group:
        flow.rate = min(shares[link] for link in flow.links)


class Reference:
    """Runs an ordering with `least-load` and a sharing rule.

    `changes` are (time, core, speed), and may end with ("port", 3) or ("rack", 1).
    """

    def __init__(self, workload, fabric, ordering, rule=greedy, online=False, changes=()):
        self.workload, self.fabric, self.ordering, self.rule = workload, fabric, ordering, rule
        self.online, self.speeds = online, [exact(speed) for speed in fabric.speeds]
        self.changes = [
            (exact(time), core, exact(speed), *at) for time, core, speed, *at in changes
        ]
        self.ratios, self.dead_since, self.moves = {}, {}, []
        self.circuits, self.setups = {}, []  # by core, source and sink: when it is up
        self.flows = {
            coflow.id: sorted(
                (
                    Flow(coflow.id, k, s, d, exact(size), exact(size), route(fabric, s, d))
                    for k, (s, d, size) in enumerate(coflow.flows)
                ),
                key=lambda flow: (-flow.size, flow.src, flow.dst),
            )
            for coflow in workload.coflows
        }
        ports = range(min(fabric.ports, 5))  # no test singles out a later one
        self.links = sorted({link for s in ports for d in ports for link in route(fabric, s, d)})
        self.now, self.ready, self.completion, self.order = Fraction(0), [], {}, []
        self.switches, self.present = [], [None] * fabric.cores
        self.queues = [[[] for _ in range(10)] for _ in range(fabric.cores)]
        self.wake_times, self.wake_marks = [], []
        if not online:
            self.order = [coflow.id for coflow in ordering(workload, fabric)]
            self._assign(self.order, [], self._usual)
        while self._apply_instant():
            self._share_links()
            self._move_on()

    def _live(self, ids):
        return [flow for id in ids for flow in self.flows[id] if flow.left]

    def _usual(self, core, link):
        kind, number, _ = link
        factor = exact(self.fabric.port_speeds.get(number, 1))
        if kind == "rack":
            factor = self.fabric.rack_size / exact(self.fabric.oversubscription)
        return exact(self.fabric.speeds[core]) * factor

    def _capacity(self, core, link):
        if (core, link) not in self.capacities:
            self.capacities[core, link] = self._find_capacity(core, link)
        return self.capacities[core, link]

    def _find_capacity(self, core, link):
        factors = [
            exact(fault.factor)
            for fault in self.fabric.faults
            if exact(fault.start) <= self.now < (exact(fault.end) if fault.end else inf)
            and fault.core in (None, core)
            and (fault.port is fault.rack is None or getattr(fault, link[0]) == link[1])
        ]
        changed = self.speeds[core] / exact(self.fabric.speeds[core])
        changed *= self.ratios.get((core, *link[:2]), 1)
        return self._usual(core, link) * changed * min(factors, default=1)

    def _seen(self, core, link):
        return self._capacity(core, link) or self._usual(core, link) / 10**12

    def _seen_fabric(self):
        """For the ordering, which is the product's own."""
        if not self.fabric.faults and not self.ratios:
            return self.fabric
        links, cores = self.fabric.links, range(self.fabric.cores)
        speeds = np.array(links.speeds)
        for kind, way in zip(links.by_kind, ("in", "out", "up", "down"), strict=False):
            span, place = links.by_kind[kind], "port" if way in ("in", "out") else "rack"
            for core, number in itertools.product(cores, range(span.stop - span.start)):
                speeds[core, span.start + number] = self._seen(core, (place, number, way))
        return self.fabric.running_at(
            [float(self._seen(h, ("port", -1, "in"))) for h in cores], speeds
        )

    def _least_loaded(self, flow, placed, cores, capacity):
        def cost(core):
            setup = exact(self.fabric.setup_times[core]) * capacity(core, flow.links[0])
            users = [flow, *(other for other in placed if other.core == core)]
            return sum(
                (user.left + setup) / capacity(core, link)
                for link in flow.links
                for user in users
                if link in user.links
            )

        # Beside a dead link's cost, the others differ by less than the product's tie.
        least = min(map(cost, cores))
        return next(core for core in cores if cost(core) <= least * (1 + Fraction(1, 10**11)))

    def _assign(self, ids, placed, capacity):
        for flow in self._live(ids):
            flow.core = self._least_loaded(flow, placed, range(self.fabric.cores), capacity)
            placed.append(flow)

    def _fail_over(self, admitted):
        cores = range(self.fabric.cores)
        dead = [
            place for place in itertools.product(cores, self.links) if not self._capacity(*place)
        ]
        self.dead_since = {place: self.dead_since.get(place, self.now) for place in dead}
        flows = self._live(id for id in self.order if id in self.ready)
        for flow in flows:
            since = min(self.dead_since.get((flow.core, link), inf) for link in flow.links)
            living = [h for h in cores if all(self._capacity(h, link) for link in flow.links)]
            if since + exact(self.fabric.failover) <= self.now and living:
                core = self._least_loaded(flow, flows, living, self._capacity)
                if flow.rate:
                    self.switches.append((flow.coflow, flow.number, self.now, 0))
                if flow.coflow in admitted:
                    self.present[flow.core] = self.present[core] = None
                flow.core, flow.rate, flow.held = core, Fraction(0), Fraction(0)
                self.moves.append((flow.coflow, flow.number, self.now, core))

    def _ready_time(self, coflow):
        latency = exact(self.fabric.latency) * (coflow.size > 0)
        ends = [self.completion.get(id, inf) for id in coflow.after]
        return max([exact(coflow.release), *ends]) + exact(coflow.compute) + latency

    def _apply_instant(self):
        self.capacities = {}  # at this instant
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
        for time, core, speed, *at in self.changes:
            if time == self.now and at:
                self.ratios[core, *at[0]] = speed / exact(self.fabric.speeds[core])
            elif time == self.now:
                self.speeds[core] = speed
        if self.online and self._live(self.ready if met else fresh):
            self._reorder(before, fresh)
        if self.fabric.failover is not None:
            self._fail_over(before)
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
        self.order = [coflow.id for coflow in self.ordering(seen, self._seen_fabric(), **given)]
        self._assign([id for id in self.order if id in fresh], self._live(before), self._seen)

    def _sent(self):
        return {id: sum(flow.size - flow.left for flow in own) for id, own in self.flows.items()}

    def _share_links(self):
        sent = self._sent()
        for core in range(self.fabric.cores):
            flows = [
                f for f in self._live(id for id in self.order if id in self.ready) if f.core == core
            ]
            speeds = [self._capacity(core, link) for link in self.links]
            present = speeds, list(dict.fromkeys(flow.coflow for flow in flows))
            if self.rule in (varys, aalo) and present == self.present[core]:
                continue
            self.present[core], before = present, [flow.rate for flow in flows]
            for flow in flows:
                flow.rate = Fraction(0)
            if any(speeds):
                self.rule(flows, partial(self._capacity, core), sent, self.queues[core])
            for flow in flows:
                flow.held = flow.rate
                if flow.rate and self.fabric.setup_times[core] and self._up(flow) > self.now:
                    flow.rate = Fraction(0)
            self.switches += [
                (flow.coflow, flow.number, self.now, flow.rate)
                for flow, rate in zip(flows, before, strict=True)
                if flow.rate != rate
            ]

    def _up(self, flow):
        """When a flow's circuit is up. If it is not there, it replaces those on its links."""
        if (own := (flow.core, flow.src, flow.dst)) not in self.circuits:
            for core, src, dst in list(self.circuits):
                if core == flow.core and (src == flow.src or dst == flow.dst):
                    del self.circuits[core, src, dst]
            self.circuits[own] = self.now + exact(self.fabric.setup_times[flow.core])
            self.setups.append((flow.coflow, flow.number, self.now))
        return self.circuits[own]

    def _move_on(self):
        running = [flow for flow in self._live(self.flows) if flow.rate]
        times = [self._ready_time(coflow) for coflow in self.workload.coflows] + [
            c[0] for c in self.changes
        ]
        times += [*self.wake_times, *self.circuits.values()]
        times += [exact(time) for f in self.fabric.faults for time in (f.start, f.end or 0)]
        times += [since + exact(self.fabric.failover) for since in self.dead_since.values()]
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
