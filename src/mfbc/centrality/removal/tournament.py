"""The scores in a tournament tree, which finds the next element to remove in logarithmic time.

The tree is an array. Node 1 is the root, node i has the children 2i and 2i + 1 and holds their maximum, and
the second half of the array holds the scores.
"""

import numpy as np

from mfbc.runtime.arrays import Floats
from mfbc.runtime.jit import phase

# Scores within this relative distance of the highest tie with it. Their rounding errors are about 1e-15 to
# 1e-12, so neither the engine nor the processor decides which of two equal scores wins.
TIE_TOLERANCE = 1e-9
ABSENT = -1.0  # The score of an element that is removed, or not yet scored.


def new_tournament(size: int) -> Floats:
    """Return a tree for `size` elements, which are all absent."""
    return np.full(2 << size.bit_length(), ABSENT)


@phase
def leaf(tree: Floats, element: int) -> int:
    """Return the node that holds an element's score."""
    return (len(tree) >> 1) + element


@phase
def replay(tree: Floats, element: int) -> None:
    """Update the nodes above an element whose score has changed. Others may have changed with it."""
    node = leaf(tree, element) >> 1
    while node:
        highest = max(tree[2 * node], tree[2 * node + 1])
        if tree[node] == highest:
            return
        tree[node], node = highest, node >> 1


@phase
def set_score(tree: Floats, element: int, score: float) -> None:
    tree[leaf(tree, element)] = score
    replay(tree, element)


@phase
def winner(tree: Floats) -> int:
    """Return the first element of those that tie for the highest score."""
    least, node = tree[1] * (1 - TIE_TOLERANCE), 1
    while node < leaf(tree, 0):
        node = 2 * node + (tree[2 * node] < least)
    return node - leaf(tree, 0)
