"""Buyers on which a design comes close to its worst case."""

from dataclasses import replace

from instances.arguments import of_type
from instances.files import PathLike
from instances.instance import Instance, Origin
from verify.designs.design import Design
from verify.designs.files import as_design
from verify.every_instance.provers import prover_for
from verify.every_instance.results import WorstCase


def witness_buyers(design: Design | PathLike, result: WorstCase) -> Instance:
    """Synthetic buyers on which a design comes close to its worst case.

    That can take thousands of buyers for each unit. Past eight million it warns, and returns the best that it has.

    Parameters
    ----------
    design : Design or path
        The design.
    result : WorstCase
        What `worst_case` returned for it.

    Returns
    -------
    Instance
        Buyers on which `certify` comes within 0.1% of `result.lower`, and refutes a false claim where it can.
        With independent seeds they are on a fixed grid of values, and may come less close.

    Raises
    ------
    InputError
        If an argument is of the wrong type, or a mixture's witness is past the limit on buyers.

    Examples
    --------
    >>> import tailcert
    >>> levels = [tailcert.Level(1, [(0, 1), (1, 1)]), tailcert.Level(1, [(0, 2), (0.5, 2), (0.5, 3), (1, 3)])]
    >>> design = tailcert.Design(1, 4, 0.5, levels)
    >>> buyers = tailcert.witness_buyers(design, tailcert.worst_case(design))
    >>> round(tailcert.certify(design, buyers).ratio, 3)
    6.0
    """
    design = as_design(design)
    of_type(result, WorstCase, "result")
    if result.buyers is not None:
        return result.buyers
    buyers = prover_for(design).staged_buyers(result)
    return replace(buyers, origin=Origin("worst-case witness", synthetic=True))
