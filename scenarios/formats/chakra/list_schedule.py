"""An order for the operations of each processor and group. The file's order could add cycles."""

import heapq
from collections import defaultdict
from collections.abc import Iterator

from scenarios.formats.chakra.operations import Operation
from topology.precedence import topological_order


def list_schedule(
    operations: list[Operation], times: dict[Operation, float]
) -> Iterator[Operation]:
    """The operations as they become ready if communication takes no time.

    Each is made to wait for the one before it on its resource.
    """
    waiting, successors = {}, defaultdict(list)
    ready: list[tuple[float, int, int, int]] = []
    places = {operation: place for place, operation in enumerate(operations)}
    ends: dict[Operation, float] = {}
    turns: dict[Operation, int] = {}

    def offer(operation: Operation) -> None:
        time = max((ends[first] for first in operation.after), default=0.0)
        heapq.heappush(ready, (time, operation.node.start, operation.node.id, places[operation]))

    for operation in operations:
        waiting[operation] = len(operation.after)
        for first in operation.after:
            successors[first].append(operation)
        if not operation.after:
            offer(operation)
    last_on: dict[object, Operation] = {}
    while ready:
        time, *_, place = heapq.heappop(ready)
        operation = operations[place]
        if operation.resource:
            if before := last_on.get(operation.resource):
                operation.after.append(before)
                time = max(time, ends[before])
            last_on[operation.resource] = operation
        operation.after = _latest_on_each_resource(operation.after, turns)
        turns[operation] = len(turns)
        ends[operation] = time + times[operation]
        yield operation
        for successor in successors[operation]:
            waiting[successor] -= 1
            if not waiting[successor]:
                offer(successor)
    if len(ends) < len(operations):  # this names the cycle
        topological_order({own.id: [first.id for first in own.after] for own in operations})


def _latest_on_each_resource(
    after: list[Operation], turns: dict[Operation, int]
) -> list[Operation]:
    """The chain implies the earlier ones, of which measured traces list dozens."""
    return list(
        {first.resource or first: first for first in sorted(after, key=turns.__getitem__)}.values()
    )
