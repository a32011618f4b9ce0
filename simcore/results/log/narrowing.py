"""Narrowing a view of a run to some cores, ports, coflows or jobs."""

from collections.abc import Collection, Iterable
from typing import NamedTuple, Self

import numpy as np
import polars as pl

from simcore.numerics.arrays import Array
from simcore.results.log.logged_flows import LoggedFlows
from simcore.results.log.window import FaultSpan
from simcore.results.record import RunRecord
from topology import Fabric
from topology.checks import count, identifier
from topology.errors import CoflowlabError, quoted, unknown

Numbers = int | Iterable[int] | None
Ids = str | int | Iterable[str | int] | None


class Narrowing(NamedTuple):
    """What is kept matches a value of each list that has any."""

    cores: list[int]
    ports: list[int]
    coflows: list[str]
    jobs: list[str]

    @classmethod
    def of(cls, run: RunRecord, core: Numbers, port: Numbers, coflow: Ids, job: Ids) -> Self:
        """Each is one value or several. A value that the run does not have is an error."""
        jobs, coflows = [job.id for job in run.workload.jobs], run.workload.index
        for id in _listed(coflow):
            if id in jobs and id not in coflows:
                raise CoflowlabError(f"{quoted(id)} is a job, not a coflow: use --job (job=)")
        return cls(
            checked_numbers("core", _listed(core), run.fabric.cores),
            checked_numbers("port", _listed(port), run.fabric.ports),
            _checked_ids("coflow", _listed(coflow), coflows),
            _checked_ids("job", _listed(job), jobs),
        )

    def owners(self, coflows: pl.DataFrame) -> Array:
        """Which rows of a run's table of coflows match `coflows` and `jobs`."""
        matches = _matching({"id": self.coflows, "job": self.jobs})
        return coflows.with_columns(matches=matches)["matches"].to_numpy()

    def users(self, flows: LoggedFlows) -> Array:
        """Which coflows have a flow on one of the cores and ports; all, if none are named."""
        if not self.cores and not self.ports:
            return np.ones(len(flows.last), bool)
        flow, core = flows.legs
        on_core = np.isin(core, self.cores) | (not self.cores)
        on_port = np.isin(flows.src, self.ports) | np.isin(flows.dst, self.ports) | (not self.ports)
        owners = flows.owner[flow[on_core & on_port[flow]]]
        return np.bincount(owners, minlength=len(flows.last)) > 0

    def stretches(
        self, stretches: pl.DataFrame, coflows: pl.DataFrame, fabric: Fabric
    ) -> pl.DataFrame:
        """Those that are kept. A port keeps its own links, and its rack's."""
        is_owned = pl.Series(self.owners(coflows)[stretches["coflow"].to_numpy()])
        links = [link for port in self.ports for link in _links_of(fabric, port)]
        on_port = (pl.col("link") % fabric.links.count).is_in(links) if links else True
        return stretches.filter(is_owned).filter(_matching({"core": self.cores}), on_port)

    def faults(self, spans: list[FaultSpan]) -> list[FaultSpan]:
        """Those on the cores that are kept."""
        return [span for span in spans if not self.cores or span.fault.core in (None, *self.cores)]


def _links_of(fabric: Fabric, port: int) -> list[int]:
    places = [port, port, *[port // (fabric.rack_size or 1)] * 2]
    spans = fabric.links.by_kind.values()
    return [span.start + place for span, place in zip(spans, places, strict=False)]


def checked_numbers(what: str, values: Iterable[object], limit: int) -> list[int]:
    """Numbers of things of which there are `limit`, each once."""
    numbers = [count(value, f"a {what}'s number", least=0) for value in values]
    for value in numbers:
        if value >= limit:
            raise CoflowlabError(f"there is no {what} {value}: there are {limit}, numbered from 0")
    return list(dict.fromkeys(numbers))


def _checked_ids(what: str, values: Iterable[object], known: Collection[str]) -> list[str]:
    ids = [identifier(value, f"a {what}'s id") for value in values]
    for id in ids:
        if id not in known:
            raise unknown(what, id, known)
    return list(dict.fromkeys(ids))


def _listed(values: object) -> list[object]:
    if isinstance(values, Iterable) and not isinstance(values, str):
        return list(values)
    return [] if values is None else [values]


def _matching(lists: dict[str, list]) -> pl.Expr:
    terms = [pl.col(name).is_in(values) for name, values in lists.items() if values]
    return pl.all_horizontal(terms).fill_null(False) if terms else pl.lit(True)
