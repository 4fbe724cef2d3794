"""Building a design. It stands above the families, since only a lower bound can refute a cap that they miss."""

from collections.abc import Sequence

from instances.arguments import of_type
from instances.numbers import Number
from instances.problem import Problem
from verify.building.families import MIXED_SECONDS, checked_recipe, design_by
from verify.clock import Progress, effort_for, silent
from verify.designs.caps import Also
from verify.designs.design import Design
from verify.fitting.refuting import CapsMissed, caps_missed, plainly_impossible

_DESIGN_SHARE = 0.8  # of a time limit, if there are caps. The rest is for refuting them, should they be missed


def build_design(
    problem: Problem,
    family: str = "tight",
    *,
    reserve: Sequence[int] | None = None,
    tick: Number | None = None,
    menu: Sequence[Number] | None = None,
    max_ladders: int | None = None,
    also: Also | None = None,
    time_limit: float | None = None,
    nodes: int | None = None,
    progress: Progress | None = None,
) -> Design:
    """Build a design. The exact checker has verified its `claim` on every instance.

    Parameters
    ----------
    problem : Problem
        What the design is for. With classes, the claim is for buyers of those classes.
    family : str, optional
        "mixed", "tight", "lp" or "deterministic", which apply to every problem; or one of the paper's Theorems 1 to
        4: "neutral", "static", "capped" or "dynamic". "mixed" is an anytime search, and gives the best designs.
        With costs or salvage, only "mixed", "tight", "deterministic" and "static" apply. "r-dynamic" has Theorem 1's
        price functions, with an independent seed for each level. "rotating" has the N ladders of the growth theorem.
    reserve : sequence of int, optional
        The units in each level. After the first level they must not shrink. By default they are searched for.
    tick : number, optional
        Post only multiples of this.
    menu : sequence of numbers, optional
        Post only these prices. The lowest must be at most L.
    max_ladders : int, optional
        For "mixed": the most ladders.
    also : dict or list, optional
        For "mixed": caps on the ratio at other risks, as {risk: cap} or ["RISK:CAP"]. Risk 0 stands for every single
        draw, and 1 for the mean. The checker proves each, and the design keeps them as its `also`.
    time_limit : float, optional
        For "mixed": seconds. By default 40, or no limit with `nodes`. Ctrl-C also ends the search.
    nodes : int, optional
        For "mixed": stop after about this many nodes, which makes the result repeatable.
    progress : function, optional
        For "mixed": called now and then with the best ratio so far, which is not yet checked, and a status.

    Returns
    -------
    Design
        It is a `Mixture` if the problem has classes, costs or salvage, or if "mixed" finds one that beats "tight".

    Raises
    ------
    InputError
        If the family does not apply to the problem, or an option cannot be used.
    SolverError
        If HiGHS fails on the family "lp", or no design within the caps is found. Then its `verdict` is "refuted" if no
        algorithm can meet them, and else "undecided". Its `proof` is the lower bound behind that.

    Examples
    --------
    >>> import tailcert
    >>> problem = tailcert.Problem(units=40, low=1, high=100, risk=0.4, changes=1)
    >>> design = tailcert.build_design(problem)
    >>> design.reserve, design.claim
    ((20, 20), Decimal('18.25666'))
    >>> tailcert.build_design(problem, "mixed", nodes=60).claim < 16
    True
    """
    of_type(problem, Problem, "problem")
    effort = effort_for(time_limit, nodes, progress, MIXED_SECONDS)
    recipe = checked_recipe(problem, family, reserve=reserve, tick=tick, menu=menu, max_ladders=max_ladders, also=also)
    caps = recipe.criterion.also
    ruling = plainly_impossible(problem, caps)
    if ruling is not None:
        raise CapsMissed(ruling)

    is_timed = bool(caps) and effort.nodes is None
    design = design_by(recipe, effort.part(_DESIGN_SHARE) if is_timed else effort)
    if design.also != caps:
        raise caps_missed(problem, caps, design, effort._replace(progress=silent))
    return design
