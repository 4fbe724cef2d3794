"""Tables whose prices are step functions, as mixtures of ladders."""

from instances.documents import typed
from instances.files import PathLike
from verify.designs.design import Design
from verify.designs.files import as_design
from verify.designs.kinds import kind_of
from verify.designs.mixture import Mixture


def as_mixture(design: Design | PathLike, *, independent: bool = False) -> Mixture:
    """Write out a table of step prices as a mixture of ladders, exactly.

    Parameters
    ----------
    design : Design or path
        Every level's price must be a step function of the seed.
    independent : bool, optional
        Give each level a seed of its own. That makes another design, so the claim is left out.

    Returns
    -------
    Mixture

    Raises
    ------
    InputError
        If a price has a slope, or there would be too many ladders.

    Examples
    --------
    >>> import tailcert
    >>> first = tailcert.Level(1, [(0, 1), (0.8, 1), (0.8, 2), (1, 2)])
    >>> second = tailcert.Level(1, [(0, 2), (0.5, 2), (0.5, 3), (1, 3)])
    >>> mixture = tailcert.as_mixture(tailcert.Design(1, 4, 0.5, [first, second]), independent=True)
    >>> [str(ladder.weight) for ladder in mixture.ladders]
    ['0.4', '0.4', '0.1', '0.1']
    """
    design = as_design(design)
    if typed(independent, bool, "independent"):
        design = kind_of(design).with_independent_seeds()
    return kind_of(design).written_out()
