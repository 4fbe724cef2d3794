"""An adversary that searches unsorted instances. It tests the theorems, and raises `lower` where they leave room."""

import math
from dataclasses import dataclass, field, replace
from decimal import Decimal
from functools import partial

import numpy as np

from instances.arguments import of_type
from instances.display import Displayed
from instances.errors import SoundnessError
from instances.files import PathLike
from instances.instance import Instance
from instances.numbers import random_seed, round_down, whole
from verify.checker.fields import Rational
from verify.designs.caps import Cap
from verify.designs.design import Design
from verify.designs.files import as_design
from verify.designs.kinds import kind_of
from verify.designs.policy import Policy
from verify.every_instance.guarantee import TRIALS, with_profile, worst_case_from
from verify.every_instance.hill_climbing import adversary_origin, climb, exactly, ratio_on
from verify.every_instance.policy_attacks import policy_worst_case
from verify.every_instance.results import INFINITE, WorstCase, proof_of
from verify.every_instance.worst_case_proof import Checked, Witness, with_witness
from verify.one_instance.proving import listed_witness
from verify.proofs import check_proof


@dataclass(frozen=True, eq=False, repr=False)
class Attack(Displayed):
    """The worst instance that the adversary found, as `attack` returns it.

    Attributes
    ----------
    ratio : Decimal
        OPT / CVaR on it, computed exactly and rounded down. The worst case is at least this, and may be higher.
    trials : int
        How many instances were tried.
    buyers : Instance
        The instance. It is synthetic.
    worst_case : WorstCase or None
        The `proven` result, with `lower` and its proof raised to this instance if that is worse.

    Examples
    --------
    >>> import tailcert
    >>> design = tailcert.Design(1, 4, 0.5, [tailcert.Level(1, [(0, 1), (1, 1)])])
    >>> tailcert.attack(design, trials=1000)
    Attack(ratio=4, trials=1000)
    """

    ratio: Decimal
    trials: int
    buyers: Instance = field(repr=False)
    worst_case: WorstCase | None = field(default=None, repr=False)


def _attack_policy(policy: Policy, proven: WorstCase | None, trials: int, seed: int) -> Attack:
    searched = policy_worst_case(policy, None if proven is None else proven.claim, trials, seed)
    assert searched.buyers is not None
    if proven is not None:
        proven = max(proven, searched, key=lambda found: (found.verdict == "refuted", found.lower))
    return Attack(ratio=searched.lower, trials=trials, buyers=searched.buyers, worst_case=proven)


def _raised(design: Design, proven: WorstCase, witness: Witness) -> WorstCase:
    """The same questions, decided anew with these worse buyers as the witness."""
    proof = proof_of(proven)
    checked = with_witness(Checked(proof, check_proof(proof)), witness)
    risks = [point.risk for point in proven.profile]
    caps = tuple(Cap(point.risk, point.claim) for point in proven.also if point.claim is not None)
    return with_profile(design, worst_case_from(design, checked, proven.irregularity), risks, caps)


def attack(
    design: Design | Policy | PathLike, proven: WorstCase | None = None, *, trials: int = TRIALS, seed: int = 0
) -> Attack:
    """Search for a bad instance, in any order of arrival, by hill climbing from random ones.

    Parameters
    ----------
    design : Design, Policy or path
        The design. A policy's worst buyers are shrunk to a short instance, which may give up 0.2% of the ratio.
    proven : WorstCase, optional
        What `worst_case` returned for it. The adversary then tests its `upper`, and tries to raise its `lower`.
    trials : int, optional
        How many instances to try.
    seed : int, optional
        The same seed gives the same search.

    Returns
    -------
    Attack

    Raises
    ------
    InputError
        If `trials` or `seed` is out of range.
    SoundnessError
        If it beats the proven upper bound. Then the theorem or the checker is wrong.

    Examples
    --------
    >>> import tailcert
    >>> levels = [tailcert.Level(1, [(0, 1), (1, 1)]), tailcert.Level(1, [(0, 2), (0.5, 2), (0.5, 3), (1, 3)])]
    >>> design = tailcert.Design(1, 4, 0.5, levels)
    >>> 5.99 < tailcert.attack(design, tailcert.worst_case(design), trials=600).ratio <= 6
    True
    """
    upper = None if proven is None else of_type(proven, WorstCase, "proven").upper
    seed = random_seed(seed)
    trials = whole(trials, "adversary (its number of trials)", 1, 10**9)
    if isinstance(design, Policy):
        return _attack_policy(design, proven, trials, seed)

    design = as_design(design)
    start = None
    if proven is not None and proven.buyers is not None:
        start = np.ascontiguousarray(proven.buyers.values)
    prices = kind_of(design).float_prices()
    best = climb(design.problem, prices, partial(ratio_on, design), trials, np.random.default_rng(seed), start)

    buyers = replace(exactly(design, best), origin=adversary_origin(seed))
    ratio, witness = listed_witness(design, buyers)
    if upper is not None and ratio > Rational(upper):
        raise SoundnessError(f"the adversary beat a proven upper bound: {upper}, with {ratio} on {best.tolist()}")

    found = INFINITE if ratio == math.inf else round_down(ratio)
    if proven is not None and found > proven.lower:
        proven = _raised(design, proven, witness)
    return Attack(ratio=found, trials=trials, buyers=buyers, worst_case=proven)
