"""The best ratio on i.i.d. buyers, as a proven interval."""

import warnings
from dataclasses import dataclass, field
from decimal import Decimal
from fractions import Fraction
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from instances import limits
from instances.arguments import require_callable
from instances.display import Columns, Displayed
from instances.errors import Advice, InputError, SoundnessError
from instances.instance import Floats
from instances.numbers import round_down, round_up, whole
from verify.checker.iid.distribution import CELL_BITS
from verify.checker.iid.model import Model, read_model
from verify.checker.iid.policies import CERTAIN, PRICE_BITS, Choice, best_reply, followed
from verify.clock import Progress, silent
from verify.iid.search import as_curve, price_grid, prophets_welfare, solve
from verify.proof_kinds import PROPHET
from verify.proofs import Proof, check_proof, new_proof

NO_RISK = "risk: the i.i.d. prophet is judged by its mean welfare alone, so it takes no risk"

_AFFORDABLE_STATES = 160_000_000  # times prices, for one policy
_USUAL_GAP = Decimal("1.001")
_DIGITS = 7
_RAREST_STATE = 0.002  # of the runs
_ANY_RATIO = 10**30  # the checker is first asked only for its own figures


@dataclass(frozen=True, repr=False)
class ProphetBound(Displayed):
    """A proven interval for the best ratio on i.i.d. buyers, as `prophet` returns it.

    Its table is the hard distribution behind `lower`.

    Attributes
    ----------
    units, buyers : int
        The problem.
    changes : int or None
        The most price changes, or None for any number.
    lower : Decimal
        No algorithm has a ratio below this on the hard distribution.
    upper : Decimal
        A mixture of policies meets this on every distribution.
    proof : Proof
        The proof of both.

    Examples
    --------
    >>> import tailcert
    >>> found = tailcert.prophet(units=1, buyers=2, changes=0)
    >>> [round(share, 3) for share in found.share]
    [Decimal('0.750'), Decimal('0.750')]
    """

    _headline = ("lower", "upper", "gap")

    units: int
    buyers: int
    changes: int | None
    lower: Decimal
    upper: Decimal
    proof: Proof = field(repr=False)

    def _figures(self) -> dict[str, Any]:
        return {key: getattr(self, key) for key in ("units", "buyers", "changes", *self._headline)}

    def _columns(self) -> Columns:
        return {"value": self.values.tolist(), "probability": self.probabilities.tolist()}

    @property
    def gap(self) -> Decimal:
        """upper / lower, rounded up."""
        return round_up(Fraction(self.upper) / Fraction(self.lower))

    @property
    def share(self) -> tuple[Decimal, Decimal]:
        """The best share of the prophet's welfare, which is 1 / ratio, lies between these two."""
        return round_down(1 / Fraction(self.upper), _DIGITS), round_up(1 / Fraction(self.lower), _DIGITS)

    @cached_property
    def _steps(self) -> tuple[Floats, Floats]:
        """The chances at which the hard distribution's value falls, and by how much."""
        ends, heights = np.array(self.proof.document["distribution"]["steps"], float).T
        chances = ends / 2**CELL_BITS
        return chances, heights * self.units / (heights @ prophets_welfare(self._policy_model, chances))

    @property
    def values(self) -> Floats:
        """The hard distribution's values, from the highest down to 0. The prophet earns 1 a unit in the mean."""
        return np.append(np.cumsum(self._steps[1][::-1])[::-1], 0)

    @property
    def probabilities(self) -> Floats:
        """The probability of each of the `values`."""
        return np.diff(self._steps[0], prepend=0, append=1)

    @cached_property
    def _policy_model(self) -> Model:
        return Model(self.units, self.buyers, self.proof.document["policies"]["changes"])

    @cached_property
    def _prices(self) -> Any:
        return np.array(self.proof.document["policies"]["prices"], np.int64)

    @cached_property
    def _policy(self) -> list[Choice]:
        chances, heights = self._steps
        curve = as_curve(np.minimum.outer(self._prices / 2**PRICE_BITS, chances) @ heights)
        return best_reply(self._policy_model, self._prices, curve)

    def chance(self, buyer: int, left: ArrayLike, changed: ArrayLike, posted: ArrayLike | None) -> Floats:
        """What a best policy against the hard distribution posts, as the chance that a buyer accepts it.

        Parameters
        ----------
        buyer : int
            The next buyer, counted from 0.
        left, changed : int or array
            The units that are left, at least 1, and the price changes so far. Arrays stand for many runs at once.
        posted : float or array or None
            What it posted to the buyer before. It is not read for the first buyer.
        """
        model = self._policy_model
        choice = self._policy[whole(buyer, "buyer", 0, self.buyers - 1)]
        row = np.asarray(left) - 1
        if row.min() < 0 or row.max() >= self.units or np.min(changed) < 0:
            raise InputError(f"left and changed: allowed: from 1 to {self.units} units, and at least 0 changes")
        chances: Floats = self._prices / 2**PRICE_BITS
        if buyer == 0:
            return np.full(row.shape, chances[choice.best[-1, -1]])
        if model.changes == 0:
            return np.asarray(posted, float)

        # A change leads to this layer, and the choice to make one is listed under it too.
        layer = np.asarray(0 if model.changes is None else model.changes - 1 - np.asarray(changed))
        listed = np.maximum(layer, 0)
        leaves = choice.leaves(len(chances))[listed, row, np.searchsorted(chances, np.asarray(posted, float))]
        return np.where((layer >= 0) & (leaves == 1), chances[choice.best[listed, row]], np.asarray(posted, float))

    def median_chances(self) -> Floats:
        """By [units left − 1, buyer], the median of what that policy posts. It is NaN where hardly any run gets."""
        usual = np.full((self.units, self.buyers), np.nan)
        for buyer, state in enumerate(followed(self._policy_model, self._prices, self._policy)):
            up_to = state.sum(axis=0).cumsum(axis=1)  # by [units left − 1, price]
            is_usual = up_to[:, -1] >= _RAREST_STATE * CERTAIN
            median = (2 * up_to < up_to[:, -1:]).sum(axis=1)
            usual[is_usual, buyer] = self._prices[median[is_usual]] / 2**PRICE_BITS
        return usual


def prophet_model(units: Any, buyers: Any, changes: Any) -> Model:
    """A user's parameters, validated."""
    count = whole(units, "units", 1, limits.PROPHET_BUYERS - 1)
    coming = whole(buyers, "buyers", 1, limits.PROPHET_BUYERS)
    if coming <= count:
        raise InputError(
            f"buyers: got {coming}; allowed: more than the {count} units, or all are served and the ratio is 1"
        )
    if count * coming > limits.PROPHET_SIZE:
        raise InputError(f"units times buyers: {count * coming} is past the limit of {limits.PROPHET_SIZE}")
    if changes is not None:
        changes = whole(changes, "changes (at most buyers - 1; leave it out for no cap)", 0, coming - 1)
    return Model(units=count, buyers=coming, changes=changes)


def prophet_proof(model: Model, progress: Progress = silent) -> Proof:
    """Search for both sides. The proof states no figures yet."""
    free = model._replace(changes=None)
    most_layers = _AFFORDABLE_STATES // (free.states * len(price_grid(model)))
    if model.most_changes == free.most_changes:
        for_policies = for_distribution = solve(free, progress)
    elif model.layers <= most_layers:
        for_policies = for_distribution = solve(model, progress)
    else:  # a policy with fewer changes is allowed, and a bound with no cap is true
        for_policies = solve(model._replace(changes=most_layers - 1), progress)
        for_distribution = solve(free, progress)
    sides = {"distribution": for_distribution.distribution(), "policies": for_policies.policies()}
    return new_proof(PROPHET, None, upper=None, problem=model._asdict(), **sides)


def settled(model: Model, proof: Proof) -> ProphetBound:
    """The interval that the checker finds for a search's proof about this problem."""
    finding = check_proof(proof.restated(bound=f"1/{_ANY_RATIO}", upper=_ANY_RATIO))
    if finding.verdict != "holds" or read_model(proof.document) != model:
        raise SoundnessError(f"the checker refuses the search's proof for {model}: {finding.reason}")
    lower = round_down(finding.figures["lower"], _DIGITS)
    upper = round_up(finding.figures["upper"], _DIGITS)
    if lower > upper:
        raise SoundnessError(f"the lower bound {lower} is above the certified ratio {upper}")
    found = ProphetBound(*model, lower=lower, upper=upper, proof=proof.restated(bound=lower, upper=upper))
    searched = proof.document["policies"]["changes"]
    if found.gap > _USUAL_GAP and searched != model.changes:
        warnings.warn(
            f"at this size, policies are searched with only {searched} changes, which widens the gap", Advice, 3
        )
    return found


def prophet(units: int, buyers: int, changes: int | None = None, *, progress: Progress | None = None) -> ProphetBound:
    """A proven interval for the best ratio where buyers are drawn independently from a known distribution.

    The ratio is the prophet's mean welfare over the seller's, at the worst distribution.

    Parameters
    ----------
    units : int
        The units for sale.
    buyers : int
        How many buyers come, which the seller knows. It must be more than `units`.
    changes : int, optional
        The most price changes on any run, below `buyers`. By default there is no cap.
    progress : function, optional
        Called now and then with the best ratio so far, which is not yet checked, and a status.

    Returns
    -------
    ProphetBound

    Raises
    ------
    InputError
        If a parameter is out of range, or there are more than 10,000 buyers, or 80,000 units times buyers.
    SolverError
        If HiGHS fails.

    Examples
    --------
    >>> import tailcert
    >>> found = tailcert.prophet(units=2, buyers=100, changes=1)
    >>> round(found.lower, 3), found.gap < 1.001
    (Decimal('1.253'), True)
    """
    require_callable(progress, "progress")
    model = prophet_model(units, buyers, changes)
    return settled(model, prophet_proof(model, progress or silent))
