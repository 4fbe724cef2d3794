"""The staged game as a graph, and the flow LP that solves it at risk 1."""

import math
from collections.abc import Sequence
from typing import Any

import networkx as nx
import numpy as np
import pyomo.core as pyo

from instances import limits
from instances.instance import Floats
from instances.numbers import whole
from lp_models import highs

START = (0, 0, 0)


def game_graph(stages: int, units: int, changes: int) -> nx.DiGraph:
    """The staged game as a graph, whose paths are the deterministic algorithms.

    A stage with a sale uses a price, and the last price sells all that is left.

    Parameters
    ----------
    stages : int
        The number of stages.
    units : int
        The units for sale.
    changes : int
        The most price changes.

    Returns
    -------
    networkx.DiGraph
        Its nodes are (stages passed, units sold, prices used). An edge's `sold` is the units sold in its stage.

    Raises
    ------
    InputError
        If a parameter is not a whole number within the limits.

    Examples
    --------
    >>> import tailcert
    >>> sorted(tailcert.game_graph(stages=1, units=2, changes=0).edges)
    [((0, 0, 0), (1, 0, 0)), ((0, 0, 0), (1, 2, 1))]
    """
    stages = whole(stages, "stages", 0, limits.STAGES)
    units = whole(units, "units", 0, limits.UNITS)
    changes = whole(changes, "changes", 0, limits.UNITS)
    graph = nx.DiGraph()
    states = {(0, 0)}
    for stage in range(stages):
        reached = set()
        for sold, used in sorted(states):
            left = units - sold
            for sale in {0, left} if used == changes else range(left + 1):
                state = (sold + sale, used + (sale > 0))
                graph.add_edge((stage, sold, used), (stage + 1, *state), sold=sale)
                reached.add(state)
        states = reached
    return graph


def flow_weights(
    graph: nx.DiGraph, values: Sequence[float], units: int, seconds: float = math.inf
) -> tuple[float, Floats]:
    """The best ratio of mean welfare on the stages, and the stages' dual weights, which prove it.

    maximise β over unit flows, subject to y_s >= β,
    where y_s = E W_s / (k v_s) = (v_{s−1} / v_s) y_{s−1} + E sold_s / k
    """
    stages = range(len(values))
    model = pyo.ConcreteModel("neutral-flow")
    edges = {edge: at for at, edge in enumerate(graph.edges)}
    model.flow = pyo.Var(range(len(edges)), within=pyo.NonNegativeReals)
    model.share = pyo.Var(stages)
    model.beta = pyo.Var()
    model.balance = pyo.ConstraintList()
    sales: list[list[Any]] = [[] for _ in stages]
    for node in graph:
        if node[0] < len(values):
            arriving = sum(model.flow[edges[edge]] for edge in graph.in_edges(node)) + int(node == START)
            model.balance.add(sum(model.flow[edges[edge]] for edge in graph.out_edges(node)) == arriving)
            sales[node[0]] += [
                sold / units * model.flow[edges[node, to]] for _, to, sold in graph.out_edges(node, "sold") if sold
            ]
    model.welfare = pyo.Constraint(
        stages, rule=lambda m, s: m.share[s] == sum(sales[s]) + (values[s - 1] / values[s] * m.share[s - 1] if s else 0)
    )
    model.stop = pyo.Constraint(stages, rule=lambda m, s: m.beta - m.share[s] <= 0)
    model.best = pyo.Objective(expr=model.beta, sense=pyo.maximize)
    duals, _ = highs.solve_pyomo(model, seconds)
    weights = np.maximum([-duals[model.stop[s]] for s in stages], 0) / np.array(values)
    return (1 / model.beta.value if model.beta.value > 0 else math.inf), weights
