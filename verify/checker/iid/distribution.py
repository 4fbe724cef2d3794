"""Every algorithm's side: on one hard distribution, a dynamic program bounds what any seller earns.

The chances are cut into cells on which R is linear, and the seller may move within a cell at no cost. The best chance
is then at an end of its cell. Welfare is counted in 2^-32 of the prophet's, and is rounded up. So it stays below 2^33,
and its product with a chance fits 64 bits.
"""

from itertools import accumulate

import numpy as np

from instances import limits
from verify.checker.fields import ZERO, Json, Rational, field, integer, require, row, within_limit
from verify.checker.iid.model import Model, prophet_at, read_chances
from verify.checker.layers import Wholes
from verify.checker.rationals import ceiling

CELL_BITS = 29  # a cell's ends are counted in 2^-29
_WELFARE = 2**32  # the prophet's


def _best_welfare(model: Model, ends: Wholes, brought: Wholes) -> int:
    """At least what the best seller earns. `ends` are those of the cells, and `brought` is R at each."""
    # By [changes left, units left, cell]: the most that is still to come.
    future = np.zeros((model.layers, model.units + 1, len(ends) - 1), np.int64)
    for _ in range(model.buyers):
        for layer in future:  # one layer at a time fits the processor's cache
            forgone = layer[1:] - layer[:-1]  # by a sale
            # Shifting rounds down what is subtracted, and so rounds the welfare up.
            at_left = brought[:-1] - (ends[:-1] * forgone >> CELL_BITS)
            at_right = brought[1:] - (ends[1:] * forgone >> CELL_BITS)
            layer[1:] += np.maximum(at_left, at_right)
        changing = future[model.after_change].max(axis=2, keepdims=True)
        np.maximum(future[model.may_change], changing, out=future[model.may_change])
    return int(future[-1, -1].max())


def least_ratio(model: Model, distribution: Json) -> Rational:
    """No algorithm has a ratio below this on the distribution."""
    one = 2**CELL_BITS
    if not field(distribution, "counted", bool):
        model = model._replace(changes=None)  # that only helps the seller
    ends = [0, *read_chances(distribution, "cells", one).tolist()]
    require(ends[-1] == one, "the cells must end at 1")
    within_limit(model.states * len(ends), limits.PROPHET_WORK, "states times cells")
    within_limit(model.units * model.layers * len(ends), limits.GAME_CELLS, "states at one buyer")

    weights = dict.fromkeys(ends, 0)  # R is the sum of these times min(x, end)
    for atom in field(distribution, "steps", list):
        end, weight = (integer(entry, "steps") for entry in row(atom, 2, "steps"))
        require(end in weights and end > 0 and weight > 0, "a step needs a positive height, and a cell's upper end")
        weights[end] += weight
    require(any(weights.values()), "the distribution has no step")
    steps = [(end, weight) for end, weight in weights.items() if weight]
    optimum = sum((weight * prophet_at(model.units, model.buyers, end, one).least for end, weight in steps), ZERO)

    # R rises over each cell by its width times the value there, which is the weight of all steps from its end on.
    values = list(accumulate(weights[end] for end in reversed(ends[1:])))[::-1]
    rises = (value * (right - left) for value, left, right in zip(values, ends, ends[1:], strict=False))
    scale = _WELFARE / (optimum * one)
    brought = [ceiling(total * scale) for total in accumulate(rises, initial=0)]
    return Rational(_WELFARE, _best_welfare(model, np.array(ends, np.int64), np.array(brought, np.int64)))
