"""Setting several sellers on one problem. That problem is the one that the user means, so it wins over theirs."""

import warnings
from collections.abc import Mapping, Sequence

from instances.arguments import as_list, by_name
from instances.documents import choice
from instances.errors import InputError
from instances.files import PathLike
from instances.problem import TERMS, Problem, differences, shown
from verify.designs.policy import Seller, as_seller
from verify.one_instance.runners import runner_for


def other_terms(name: str, own: Problem, judged: Problem) -> str | None:
    """The warning for a seller that is judged on other values, costs or risk than its own, if it is."""
    keys = [key for key in differences(own, judged) if key in TERMS]
    if not keys:
        return None

    def terms(problem: Problem) -> str:
        return ", ".join(f"{key} {shown(getattr(problem, key), key)}" for key in keys)

    return f"{name} was made for {terms(own)}, but is judged with {terms(judged)}"


def judged_on(problem: Problem, seller: Seller, name: str) -> Seller:
    """The seller on the problem's terms, with a warning if those are not its own."""
    own = seller.problem
    if own.units != problem.units:
        raise InputError(f"{name}: sells {own.units} units; allowed: the {problem.units} that the others sell")
    judged = runner_for(seller).on_terms_of(problem)
    warning = other_terms(name, own, judged.problem)
    if warning is None:
        return seller
    warnings.warn(warning, stacklevel=3)
    return judged


def named_sellers(designs: Mapping[str, Seller | PathLike] | None, baselines: Sequence[str]) -> dict[str, Seller]:
    """The user's sellers by name, validated beside the baselines that are to be run too."""
    given = {} if designs is None else by_name(designs, "designs")
    if not given and not baselines:
        raise InputError("designs and baselines: got neither; allowed: at least one to run")
    for name in given:
        if name in baselines:
            raise InputError(f"{name}: is the name of both a design and a baseline")
    return {name: as_seller(seller, name) for name, seller in given.items()}


def baseline_names(baselines: Sequence[str], allowed: Sequence[str]) -> list[str]:
    """The baselines that were asked for, validated and with no repeats."""
    return list(dict.fromkeys(choice(name, allowed, "baselines") for name in as_list(baselines, "baselines")))
