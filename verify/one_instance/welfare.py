"""A design's welfare on one instance, with no sampling."""

from instances.files import PathLike
from instances.instance import Buyers, Instance, as_instance
from verify.cvar import Distribution
from verify.designs.design import Design
from verify.designs.policy import Policy, Seller, as_seller
from verify.one_instance.runners import runner_for


def buyers_for(design: Seller, buyers: Buyers) -> Instance:
    """The buyers as an instance, if the design's problem allows them all."""
    instance = as_instance(buyers)
    instance.require_allowed(design.problem)
    return instance


def evaluate(design: Design | Policy | PathLike, buyers: Buyers) -> Distribution:
    """A design's welfare distribution on some buyers, with no sampling. It is floating point, and proves nothing.

    Parameters
    ----------
    design : Design, Policy or path
        The design. A policy that changes its price too often gets a warning. Where independent seeds have too many
        outcomes to list, each is rounded down to a grid.
    buyers : Instance, or sequence of numbers
        Their values, in order of arrival.

    Returns
    -------
    Distribution

    Raises
    ------
    InputError
        If a buyer is outside the design's range, or is not of one of its classes.

    Examples
    --------
    >>> import tailcert
    >>> design = tailcert.Design(1, 3, 0.5, [tailcert.Level(1, [(0, 1), (1, 3)])])
    >>> welfare = tailcert.evaluate(design, [1.5, 3])
    >>> welfare.mean, welfare.cvar(0.5), welfare.quantile(0.2)
    (2.625, 2.25, 1.5)
    """
    seller = as_seller(design)
    return runner_for(seller).evaluate(buyers_for(seller, buyers))
