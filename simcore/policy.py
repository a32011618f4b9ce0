"""What a policy is: an ordering, an assignment and a sharing rule, each one call."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Mapping
from typing import Any, Protocol, TypeVar

import attrs
import numpy as np
from numpy.typing import ArrayLike

from simcore.errors import PolicyError
from simcore.model.coflow import Coflow
from simcore.model.workload import Workload
from simcore.numerics.arrays import Floats
from simcore.policy_names import look_up
from simcore.sharing import Backlog, Greedy, greedy
from topology import Fabric
from topology.checks import number
from topology.errors import quoted
from topology.links import Links

Part = TypeVar("Part")
ROLES = ("ordering", "assignment", "sharing")
_LARGEST_ERROR = 20


@attrs.frozen(eq=False)
class Order:
    """What an ordering may return in place of a plain list, when it has more to say.

    `cores` maps coflow ids to what an assignment would return; the assignment `planned` uses it.
    """

    coflows: tuple[Coflow, ...] = attrs.field(converter=tuple[Coflow, ...])
    dual_bound: float | None = None
    cores: Mapping[str, ArrayLike] | None = None

    def __iter__(self) -> Iterator[Coflow]:
        return iter(self.coflows)


@attrs.frozen(eq=False)
class Load:
    """The data assigned so far: `inputs[core, port]`, `outputs[core, port]` and their peaks.

    With racks there are `uplinks[core, rack]` and `downlinks[core, rack]`, which count for the
    peaks as inputs and outputs do. A peak is the data that takes as long on an ordinary link.
    On a circuit core each flow counts as `setups[core]` larger: the data that a set-up is worth.
    An assignment may use the entries of its coflow's links as scratch space. They are
    rewritten from its answer before the next call.
    """

    inputs: Floats
    outputs: Floats
    peak_input: Floats
    peak_output: Floats
    uplinks: Floats | None = None
    downlinks: Floats | None = None
    setups: Floats = attrs.field(kw_only=True)
    _table: Floats | None = attrs.field(default=None, init=False, repr=False)

    @setups.default
    def _no_setups(self) -> Floats:
        return np.zeros(len(self.inputs))

    @classmethod
    def within(cls, table: Floats, peaks: Floats, links: Links, setups: Floats) -> Load:
        """Views of a table by core and link."""
        inputs, outputs, *of_racks = (table[:, span] for span in links.by_kind.values())
        load = cls(inputs, outputs, peaks[0], peaks[1], *of_racks, setups=setups)
        object.__setattr__(load, "_table", table)
        return load

    def by_link(self, links: Links) -> Floats:
        """All the loads by core and link. It is a copy if this load was put together by hand."""
        if self._table is not None:
            return self._table
        table = np.zeros((len(self.inputs), links.count))
        parts = self.inputs, self.outputs, self.uplinks, self.downlinks
        for span, part in zip(links.by_kind.values(), parts, strict=False):
            if part is not None:
                table[:, span][:, : part.shape[1]] = part
        return table


class Ordering(Protocol):
    """Returns every coflow, or its id, once: the most urgent first."""

    def __call__(self, workload: Workload, fabric: Fabric, /) -> Iterable[Coflow | str]: ...


class Assignment(Protocol):
    """Returns one core for the whole coflow, or one for each of its flows as they are listed."""

    def __call__(self, coflow: Coflow, fabric: Fabric, load: Load, /) -> ArrayLike: ...


class Sharing(Protocol):
    """Returns a rate for each flow that waits on one core.

    It is called whenever a flow there starts or ends. If it has the attribute
    `renew = "coflow"`, it is called only when a coflow becomes ready or ends there.
    """

    def __call__(self, backlog: Backlog, /) -> ArrayLike: ...


def named(name: str) -> Callable[[Part], Part]:
    """Give a function the name that summaries and the command line know it by."""

    def decorate(part: Any) -> Any:
        part.name = name
        return part

    return decorate


def name_of(part: Any) -> str:
    """The name of an ordering, an assignment or a sharing rule."""
    part = getattr(part, "func", part) if not hasattr(part, "name") else part
    return str(getattr(part, "name", None) or getattr(part, "__name__", type(part).__name__))


def parameters_of(part: Any) -> dict[str, Any]:
    """The settings of a part that is an attrs object, a `functools.partial` or a named class's."""
    settings = attrs.asdict(part, recurse=False) if attrs.has(type(part)) else {}
    settings |= getattr(part, "made_with", {}) | getattr(part, "keywords", {})
    return {name: value for name, value in settings.items() if isinstance(value, str | int | float)}


@named("planned")
def planned(coflow: Coflow, fabric: Fabric, load: Load) -> ArrayLike:
    """The cores that the ordering chose."""
    raise PolicyError("the assignment 'planned' needs an ordering that chooses cores")


def _part(role: str, part: Callable[..., Any] | str) -> Any:
    if isinstance(part, str):
        return look_up("part_named", part, role)
    if not callable(part):
        raise PolicyError(f"a policy's {role} must be a function or a name, not {quoted(part)}")
    return part


def _ordering(part: Callable[..., Iterable[Coflow | str]] | str) -> Any:
    return _part("ordering", part)


def _assignment(part: Callable[..., ArrayLike] | str) -> Any:
    return _part("assignment", part)


def _sharing(part: Callable[..., ArrayLike] | str) -> Any:
    return _part("sharing", part)


@attrs.frozen
class Policy:
    """Who goes first, on which core, and how links are shared.

    Each part is a function, or a built-in one's name as on the command line, such as "least-load"
    or "aalo:queues=2".

    An `online` policy sees only the coflows that are ready, and orders them anew whenever one
    becomes ready. A `blind` one is online, and sees every unfinished flow as of size 1. With an
    `error` σ, it sees each coflow's sizes multiplied by exp(σZ), for a standard normal Z.
    """

    # A part may have a further parameter, `context`, which the protocols cannot say.
    ordering: Ordering | Callable[..., Iterable[Coflow | str]] = attrs.field(converter=_ordering)
    assignment: Assignment | Callable[..., ArrayLike] = attrs.field(converter=_assignment)
    sharing: Sharing | Callable[..., ArrayLike] = attrs.field(default=greedy, converter=_sharing)
    online: bool = attrs.field(default=False, kw_only=True)
    name: str = attrs.field(kw_only=True)
    blind: bool = attrs.field(default=False, kw_only=True)
    error: float = attrs.field(default=0, kw_only=True)

    def __attrs_post_init__(self) -> None:
        if not isinstance(self.blind, bool):
            raise PolicyError(f"blind must be true or false, not {quoted(self.blind)}")
        if number(self.error, "error") > _LARGEST_ERROR:
            raise PolicyError(
                f"error is a logarithm, and at most {_LARGEST_ERROR}, not {self.error}"
            )
        if self.blind:
            object.__setattr__(self, "online", True)

    @name.default
    def _join_names(self) -> str:
        name = f"{name_of(self.ordering)}+{name_of(self.assignment)}"
        if self.sharing == greedy:
            return name
        name += f"+{name_of(self.sharing)}"
        return f"{name}:preempt={self.sharing.preempt}" if type(self.sharing) is Greedy else name


def as_policy(policy: Policy | str) -> Policy:
    """The policy itself, or the one with this name as on the command line."""
    if isinstance(policy, Policy):
        return policy
    if not isinstance(policy, str):
        hint = "; make one of an ordering with Policy(ordering, least_load)"
        raise PolicyError(
            f"the policy must be a Policy or a name, not {quoted(policy)}"
            f"{hint if callable(policy) else ''}"
        )
    return look_up("policy_named", policy)
