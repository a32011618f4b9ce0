"""A bound that sees arrivals: groups of coflows, each alone with one link.

A *term* is a coflow, or a job if there are jobs. Terms that all load one link, or *side*, cannot
cost less than those loads would there by themselves, in the best order. So every split of the terms
into such groups gives a bound, and a search looks for a good split.

No load is sent before its head, the earliest that it can be ready. With equal weights, a group's
least cost is that of shortest remaining time first, which is optimal on one link. With unequal
weights it is the higher of the two that `_excess` describes. What a group costs beyond its members'
earliest ends is added to the chain bound.

The search is greedy, with a fixed number of tries, and takes a few seconds at most. The time limit
of `lp_bound` applies to the LP alone.
"""

import heapq

import numpy as np

from simcore.bounds.bound import Bound
from simcore.bounds.chain import chain_bound, earliest_ready, time_alone
from simcore.model.workload import Workload, term_ends
from simcore.numerics.arrays import Array, Ints
from simcore.numerics.jit import kernel
from topology import Fabric

# A term's load on one side, as time at the total speed. None of it is sent before `head`, and the
# term cannot end before `end`. A term is a member of at most one side's group.
_USER = np.dtype(
    [(name, np.float64) for name in ("head", "load", "end", "weight")]
    + [(name, np.int64) for name in ("term", "side", "is_member")]
)
# The search judges a move by this many users of the side on either hand, in the order of heads.
_NEIGHBOURS = 32
# It stops after about this many moves have been judged, which takes a few seconds.
_MOST_TRIES = 1_500_000
_MOST_PASSES = 4


def one_port_bound(workload: Workload, fabric: Fabric) -> Bound:
    """The chain bound, and what the groups add to it."""
    users = _users(workload.from_origin, fabric)
    sides = np.split(users, np.flatnonzero(np.diff(users["side"])) + 1)  # views of `users`
    tries = _form_groups(sides, terms=len(workload.objective_terms[1]))
    by_term = users["term"].argsort(kind="stable")
    for _ in range(min(_MOST_PASSES, (_MOST_TRIES - tries) // max(1, len(users)))):
        _move_terms(users, by_term)
    excess = sum(max(0.0, _excess(side)) for side in sides)
    return Bound(chain_bound(workload, fabric).value + excess, "one-port")


def _form_groups(sides: list[Array], terms: int) -> int:
    """Again and again, the side whose group adds most takes it. Returns the moves judged."""
    is_free, tries = np.ones(terms, bool), 0
    # A side's worth mostly falls as terms are taken, so it is judged anew only when it leads.
    leading = [(-np.inf, place) for place in range(len(sides))]
    while leading:
        side = sides[(place := heapq.heappop(leading)[1])]
        side["is_member"] = is_free[side["term"]] & (tries < _MOST_TRIES)
        tries += 2 * side["is_member"].sum()
        _drop_useless(side)
        _drop_useless(side)
        if leading and -_excess(side) > leading[0][0] and tries < _MOST_TRIES:
            heapq.heappush(leading, (-_excess(side), place))
            side["is_member"] = 0
        is_free[side["term"][side["is_member"] == 1]] = False
    return tries


def _users(workload: Workload, fabric: Fabric) -> Array:
    """By side, and there by head."""
    table, (term_of, weights) = workload.link_loads(fabric), workload.objective_terms
    alone = time_alone(workload, fabric)
    ready = earliest_ready(workload, alone, fabric)
    rows = np.arange(len(alone)).repeat(np.diff(table.offsets))
    sides = table.sides
    cells, cell_of = np.unique(term_of[rows] * sides + table.side, return_inverse=True)
    users = np.zeros(len(cells), _USER)
    users["term"], users["side"], users["head"] = cells // sides, cells % sides, np.inf
    np.minimum.at(users["head"], cell_of, ready[rows])
    users["load"] = np.bincount(cell_of, table.load, len(cells)) / workload.rates(fabric).sum()
    users["end"] = term_ends(workload, ready + alone)[users["term"]]
    users["weight"] = weights[users["term"]]
    return users[np.lexsort((users["head"], users["side"]))]


@kernel
def _drop_useless(side: Array) -> None:
    for place in range(len(side)):
        if side[place].is_member:
            side[place].is_member = _gain(side, place) > 0


@kernel
def _move_terms(users: Array, by_term: Ints) -> None:
    """Put each term in the group to which it adds most, or in none."""
    start = 0
    while start < len(by_term):
        stop, best, most = start, -1, -1e-9
        while stop < len(by_term) and users[by_term[stop]].term == users[by_term[start]].term:
            gain = _gain(users, by_term[stop])
            if gain > most:
                best, most = by_term[stop], gain
            stop += 1
        if best >= 0:
            users[best].is_member = 1
        start = stop


@kernel
def _gain(users: Array, place: int) -> float:
    """About what this user would add to its side's group. It is left out of the group."""
    first, stop = max(0, place - _NEIGHBOURS), min(len(users), place + _NEIGHBOURS + 1)
    while users[first].side != users[place].side:
        first += 1
    while users[stop - 1].side != users[place].side:
        stop -= 1
    users[place].is_member = 1
    with_it = _excess(users[first:stop])
    users[place].is_member = 0
    return with_it - _excess(users[first:stop])


@kernel
def _excess(users: Array) -> float:
    """The members' least Σ weight × (completion - `end`) on their side.

    Shortest remaining time first is best for equal weights, so it bounds the weight that all share.
    Most weight per load first gives the least Σ weight × the mean time at which a load is sent, and
    a load ends at least half its length after that time.
    """
    least, most = np.inf, 0.0
    for place in range(len(users)):
        if users[place].is_member:
            least, most = min(least, users[place].weight), max(most, users[place].weight)
    if most == 0:
        return 0.0
    shared = least * _sent_in_turn(users, by_weight=False)
    return shared if least == most else max(shared, _sent_in_turn(users, by_weight=True))


@kernel
def _sent_in_turn(users: Array, by_weight: bool) -> float:
    """Send the members one at a time, with preemption, and sum as `_excess` says."""
    waiting = [(0.0, 0.0, 0) for _ in range(0)]  # (key, what is left, place)
    now, total = 0.0, 0.0
    for arriving in range(len(users) + 1):
        if arriving < len(users) and not users[arriving].is_member:
            continue
        until = users[arriving].head if arriving < len(users) else np.inf
        while waiting and now < until:
            key, left, place = heapq.heappop(waiting)
            user, sent = users[place], min(left, until - now)
            if by_weight:
                lateness = now + sent / 2 + user.load / 2 - user.end
                total += user.weight * sent / user.load * lateness
            elif sent == left:
                total += now + sent - user.end
            if sent < left:
                heapq.heappush(waiting, (key if by_weight else left - sent, left - sent, place))
            now = until if sent < left else now + sent
        if arriving < len(users):
            user, now = users[arriving], until
            key = user.load / user.weight if by_weight else user.load
            heapq.heappush(waiting, (key, user.load, arriving))
    return total
