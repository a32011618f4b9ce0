"""A shuffle's flows. Spark logs no matrix, only what each executor wrote and read."""

from collections.abc import Iterable

import numpy as np

from scenarios.formats.common.decoding import natural_order
from scenarios.formats.spark.event_log import Attempt, Executor
from scenarios.jobs.job_builder import JobBuilder
from simcore.model.flows import Flows
from simcore.numerics.arrays import Floats


class Shuffles:
    """A port is a host, or else an executor. It counts the remote bytes that are in no flow.

    Those are `inside_hosts`, or `untraced` if no other port is known to have written them.
    """

    def __init__(self, attempts: Iterable[Attempt], by_executor: bool) -> None:
        names = {
            executor: f"{executor.host} {executor.id}" if by_executor else executor.host
            for attempt in attempts
            for executor in attempt.remote
        }
        numbers = {name: port for port, name in enumerate(natural_order(set(names.values())))}
        self.ports, self.inside_hosts, self.untraced = len(numbers), 0.0, 0.0
        self._port_of = {executor: numbers[name] for executor, name in names.items()}
        self._is_shared = np.bincount(list(self._port_of.values()), minlength=self.ports) > 1

    def into(self, attempt: Attempt, parents: list[Attempt], builder: JobBuilder) -> Flows | None:
        """What enters each port comes from the others, in proportion to what they wrote."""
        written = self._by_port(parent.written for parent in parents)
        remote = self._by_port([attempt.remote])
        if not written.any():
            self.untraced += remote.sum()
            return None
        elsewhere = written.sum() - written
        # Executors of one host are remote to each other, so there the log gives only a limit.
        evenly = (remote + self._by_port([attempt.local])) * elsewhere / written.sum()
        entering = np.where(self._is_shared, np.minimum(remote, evenly), remote)
        self.inside_hosts += (remote - entering).sum()
        self.untraced += entering[elsewhere == 0].sum()
        senders, receivers = np.flatnonzero(written), np.flatnonzero(entering)
        builder.expect(len(senders) * len(receivers))
        src, dst = senders.repeat(len(receivers)), np.tile(receivers, len(senders))
        src, dst = src[src != dst], dst[src != dst]
        return Flows.checked(src, dst, entering[dst] * written[src] / elsewhere[dst] / 1e6)

    def _by_port(self, tables: Iterable[dict[Executor, float]]) -> Floats:
        sums = np.zeros(self.ports)
        for table in tables:
            for executor, amount in table.items():
                sums[self._port_of[executor]] += amount
        return sums
