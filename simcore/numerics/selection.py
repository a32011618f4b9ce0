"""Steps that find the least of many: a tree of minima, and a sort.

Numba's own sorts and heaps take seconds to compile, for each type that they meet.
"""

from simcore.numerics.arrays import Floats, Ints
from simcore.numerics.jit import step
from simcore.numerics.llvm_intrinsics import NOBODY


@step
def set_leaf(tree: Floats, leaf: int, value: float) -> None:
    """The leaves are the second half of `tree`, and the least of them is `tree[1]`."""
    node = (len(tree) // 2 + leaf) & NOBODY
    tree[node] = value
    while node > 1:
        value = min(value, tree[node ^ 1])
        node >>= 1
        tree[node] = value


@step
def least_leaf(tree: Floats) -> int:
    """Of equals, the first."""
    node, leaves = 1, len(tree) // 2
    while node < leaves:
        node = 2 * node + (tree[2 * node] > tree[node])
    return node - leaves


@step
def sort_in_place(keys: Ints) -> None:
    """Heapsort, unless they are in order already."""
    is_sorted = True
    for place in range(1, len(keys)):
        is_sorted &= keys[place - 1] <= keys[place]
    if is_sorted:
        return
    for root in range(len(keys) // 2 - 1, -1, -1):
        _sift_down(keys, root, len(keys))
    for last in range(len(keys) - 1, 0, -1):
        keys[0], keys[last] = keys[last], keys[0]
        _sift_down(keys, 0, last)


@step
def _sift_down(keys: Ints, hole: int, length: int) -> None:
    key = keys[hole]
    while 2 * hole + 1 < length:
        child = 2 * hole + 1
        if child + 1 < length and keys[child + 1] > keys[child]:
            child += 1
        if keys[child] <= key:
            break
        keys[hole], hole = keys[child], child
    keys[hole] = key
