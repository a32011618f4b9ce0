"""The small workloads that the search for a worst case moves among."""

import random
from typing import NamedTuple

import attrs

from simcore import Coflow
from simcore.parameters import whole_setting
from simcore.printing.text import counted


class Draft(NamedTuple):
    """A coflow that is cheap to change. `after` has places that are before its own."""

    flows: tuple[tuple[int, int, int], ...]
    weight: int
    release: int
    after: frozenset[int]

    def coflow(self, place: int) -> Coflow:
        """The coflow at this place of a workload."""
        after = [f"c{first}" for first in sorted(self.after)]
        return Coflow(f"c{place}", self.flows, self.weight, self.release, after)


Drafts = tuple[Draft, ...]


@attrs.frozen(kw_only=True)
class SearchSpace:
    """So many coflows with whole numbers up to these limits and, with `dag`, any precedence."""

    ports: int
    coflows: int = whole_setting(4)
    max_flows: int = whole_setting(4)
    max_size: int = whole_setting(10)
    max_weight: int = whole_setting(10)
    max_release: int = whole_setting(0, least=0)
    dag: bool = False

    def __str__(self) -> str:
        limits = [f"sizes to {self.max_size:,}", f"weights to {self.max_weight:,}"]
        limits += [f"releases to {self.max_release:,}"] if self.max_release else []
        limits += ["any precedence"] if self.dag else []
        flows = counted(self.max_flows, "flow")
        return f"{counted(self.coflows, 'coflow')} of up to {flows}, {', '.join(limits)}"

    def draw(self, rng: random.Random) -> Drafts:
        """Any of its workloads."""
        return tuple(self._draft(rng, place) for place in range(self.coflows))

    def neighbour(self, drafts: Drafts, rng: random.Random) -> Drafts:
        """A workload that differs in one thing, or in a few."""
        changed = list(drafts)
        while tuple(changed) == drafts or rng.random() < 0.4:
            place = rng.randrange(self.coflows)
            changed[place] = self._changed(changed[place], place, rng)
            if rng.random() < 0.01:  # the space may have no other workload
                break
        return tuple(changed)

    def _draft(self, rng: random.Random, place: int) -> Draft:
        flows = tuple(self._flow(rng) for _ in range(rng.randint(1, self.max_flows)))
        after = frozenset(first for first in range(place) if self.dag and rng.random() < 0.3)
        return Draft(flows, _any(rng, 1, self.max_weight), _any(rng, 0, self.max_release), after)

    def _flow(self, rng: random.Random) -> tuple[int, int, int]:
        return rng.randrange(self.ports), rng.randrange(self.ports), _any(rng, 1, self.max_size)

    def _changed(self, draft: Draft, place: int, rng: random.Random) -> Draft:
        draw = rng.random()
        if draw < 0.15:
            return draft._replace(weight=_near(rng, draft.weight, 1, self.max_weight))
        if draw < 0.27 and self.dag and place:
            return draft._replace(after=draft.after ^ {rng.randrange(place)})
        if 0.27 <= draw < 0.4 and self.max_release:
            return draft._replace(release=_near(rng, draft.release, 0, self.max_release))
        return draft._replace(flows=self._changed_flows(draft, rng))

    def _changed_flows(self, draft: Draft, rng: random.Random) -> tuple[tuple[int, int, int], ...]:
        flows, draw = list(draft.flows), rng.random()
        index = rng.randrange(len(flows))
        src, dst, size = flows[index]
        if draw < 0.15 and len(flows) < self.max_flows:
            flows.append(rng.choice([flows[index], self._flow(rng)]))
        elif 0.15 <= draw < 0.3 and len(flows) > 1:
            del flows[index]
        elif draw < 0.45:
            flows[index] = rng.randrange(self.ports), dst, size
        elif draw < 0.6:
            flows[index] = src, rng.randrange(self.ports), size
        else:
            flows[index] = src, dst, _near(rng, size, 1, self.max_size)
        return tuple(flows)


def _any(rng: random.Random, least: int, most: int) -> int:
    """Worst cases tend to have extreme numbers, so those come more often."""
    return rng.choice([least, most, rng.randint(least, most)])


def _near(rng: random.Random, value: int, least: int, most: int) -> int:
    if rng.random() < 0.5:
        return _any(rng, least, most)
    step = rng.randint(1, max(1, value // 5))
    return min(most, max(least, value + rng.choice([-step, step])))
