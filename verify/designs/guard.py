"""A guard that gives any pricing rule a proven worst case, by overruling it only outside a corridor of prices."""

import math
import warnings
from bisect import bisect_right
from collections.abc import Mapping
from fractions import Fraction
from typing import Any, Self

import numpy as np

from instances.arguments import by_name, of_type, wrong_type
from instances.documents import choice, keyed, located, typed
from instances.errors import InputError
from instances.numbers import Number, decimal, positive, whole
from instances.problem import Problem
from verify.designs.corridor import Account, is_enough, least_cap, scale_of
from verify.designs.desk import SELLING, Desk, digest_of, read_fraction
from verify.optimum import idle_welfare

STATE_FORMAT = "tailcert.guard-state/1"


def _digest(problem: Problem) -> str:
    return digest_of({key: value for key, value in problem.document().items() if key not in ("risk", "changes")})


class Guard(Desk):
    """It keeps any rule within a cap: OPT <= cap * welfare, whatever the buyers and whatever the rule wishes.

    Make one for each selling period, and use either `offer`, or `corridor` and `sell`. It puts no cap on price changes.

    Parameters
    ----------
    problem : Problem
        What is for sale. Its risk and its changes are ignored.
    cap : number
        The most that the ratio may be. A higher cap overrules the rule less often.
    clip, drop : bool, optional
        What `offer` does with a value that the problem does not allow, as for a `Mechanism`.

    Attributes
    ----------
    corridor : (Fraction, Fraction)
        The lowest and the highest price that may be posted now. The highest is `math.inf` once it may close, and so is
        the lowest once nothing can be sold.
    sold : int
        The units sold so far.
    welfare : Fraction
        Their buyers' values, less their costs, and with the salvage of the rest. A posted price counts as the value.
    guaranteed : bool
        Whether the cap is proven for the buyers so far. Only a cancellation can make it false.

    Raises
    ------
    InputError
        If no guard can meet the cap. The message names the least one that would do.

    Examples
    --------
    >>> import tailcert
    >>> guard = tailcert.Guard(tailcert.Problem(units=1, low=1, high=100, risk=1, changes=0, salvage=1), cap=20)
    >>> guard.corridor
    (Fraction(5, 1), Fraction(20, 1))
    >>> guard.offer(4, wish=True), guard.offer(10, wish=False), guard.offer(30, wish=False)
    (False, False, True)
    """

    def __init__(self, problem: Problem, cap: Number, *, clip: bool = False, drop: bool = False) -> None:
        super().__init__(of_type(problem, Problem, "problem"), clip, drop)
        self._cap = positive(cap, "cap")
        if not is_enough(problem, Fraction(self._cap)):
            raise InputError(
                f"cap: got {self._cap}; allowed: at least {least_cap(problem)}, the least for this problem"
            )
        self._scale = scale_of(problem, Fraction(self._cap))
        self._sales: list[Fraction] = []
        self._refused = Fraction(0)  # no buyer who was turned away had a higher value
        self._has_posted = False  # then buyers may have left unseen
        self._take_up(Account(self._scale))

    def _take_up(self, account: Account) -> None:
        """An account is never changed once it is here, so copies of the guard can share it."""
        self._account = account
        self._lowest: Fraction | float | None = None  # it is worked out when it is first needed

    def _figures(self) -> dict[str, object]:
        return {"cap": self._cap, "sold": self.sold, "welfare": self.welfare, "guaranteed": self.guaranteed}

    @property
    def sold(self) -> int:
        """The units sold so far."""
        return len(self._sales)

    @property
    def welfare(self) -> Fraction:
        """The welfare so far."""
        with SELLING:
            return sum(self._sales) + idle_welfare(self._problem, self.sold)

    @property
    def guaranteed(self) -> bool:
        """Whether the cap is proven for the buyers so far, leaving out those who have cancelled."""
        with SELLING:
            return self._refused <= self._scale.value(self._account.credit)

    def _highest_price(self) -> Fraction | float:
        return self._scale.value(self._account.highest_price())

    @property
    def corridor(self) -> tuple[Fraction | float, Fraction | float]:
        """The lowest and the highest price that may be posted now."""
        with SELLING:
            if self._lowest is None:
                self._lowest = self._scale.value(self._account.lowest_price())
            return self._lowest, self._highest_price()

    def _record(self, value: Fraction) -> None:
        account = self._account.copy()
        account.sell(self._scale.steps(value))
        self._sales.append(value)
        self._take_up(account)

    def offer(self, value: Number, wish: bool) -> bool:
        """Take or refuse a request at its own rate.

        Parameters
        ----------
        value : number
            The rate.
        wish : bool
            Whether the rule would take it. That is overruled only below the corridor, and from its highest price on.

        Returns
        -------
        bool
            Whether it is taken.

        Raises
        ------
        InputError
            If the problem does not allow the value, and it is neither clipped nor dropped.
        """
        if not isinstance(wish, bool | np.bool_):
            raise wrong_type(wish, "wish", "True or False")
        worth = self._admitted(value)
        if worth is None:
            return False
        with SELLING:
            if worth >= self._highest_price() or (wish and worth >= self.corridor[0]):
                self._record(worth)
                return True
            self._refused = max(self._refused, worth)
            return False

    def sell(self, price: Number) -> None:
        """Record a sale at a posted price. Every price that is posted, whether it sells or not, must be in `corridor`.

        Parameters
        ----------
        price : number
            What the buyer has paid.

        Raises
        ------
        InputError
            If the price is outside the corridor, or above all values. Nothing is then recorded.
        """
        paid = price if isinstance(price, Fraction) else Fraction(decimal(price, "price"))
        with SELLING:
            lowest, highest = self.corridor
            if lowest == math.inf:
                raise InputError("price: nothing is left that can be sold")
            highest = min(highest, Fraction(self._problem.highest))
            if not lowest <= paid <= highest:
                raise InputError(f"price: got {price}; allowed: the corridor [{float(lowest)!r}, {float(highest)!r}]")
            self._record(paid)
            self._has_posted = True

    def _unseen_refusals(self) -> Fraction:
        """The highest value that may have left at a posted price: an allowed one within the credit."""
        credit = self._account.credit
        if self._scale.classes is not None:
            credit = [0, *self._scale.classes][bisect_right(self._scale.classes, credit)]
        elif credit <= self._scale.lowest < self._scale.highest:
            credit = 0
        return Fraction(credit, self._scale.steps_in_one)

    def _replay(self, sales: list[Fraction]) -> None:
        """Start again with only these sales."""
        scale = self._scale
        account = Account(scale)
        for at, value in enumerate(map(scale.steps, sales), 1):
            if not scale.lowest <= value <= scale.highest or not account.keeps_its_credit(value):
                raise InputError(f"sale {at}: no guard with this cap could have made it")
            account.sell(value)
        if not account.is_safe():
            raise InputError("sales: no guard with this cap could have made them")
        self._sales = sales
        self._take_up(account)

    def cancel(self, n: int = 1) -> bool:
        """Take back the latest sales. The credit that they earned goes with them.

        Parameters
        ----------
        n : int, optional
            How many units.

        Returns
        -------
        bool
            Whether the guarantee still stands, as `guaranteed` says from now on. If not, there is a warning too: a
            buyer may have been turned away on that credit. Later sales can earn it back.

        Raises
        ------
        InputError
            If fewer are sold.
        """
        with SELLING:
            count = whole(n, "n (at most the units sold)", 0, self.sold)
            refused = max(self._refused, self._unseen_refusals()) if self._has_posted else self._refused
            self._replay(self._sales[: self.sold - count])
            self._refused = refused
            is_guaranteed = self.guaranteed
        if not is_guaranteed:
            warnings.warn(
                f"after this cancellation the cap {self._cap} is not guaranteed, since a buyer of a value up to "
                f"{float(refused):.6g} may have been turned away. Later sales can restore the guarantee",
                stacklevel=2,
            )
        return is_guaranteed

    def state(self) -> dict[str, Any]:
        """All that `restore` needs beside the problem. Save it after a refusal too.

        Returns
        -------
        dict
            `json.dumps` takes it.
        """
        with SELLING:
            return {
                "format": STATE_FORMAT,
                "problem_sha256": _digest(self._problem),
                "cap": str(self._cap),
                "sales": list(map(str, self._sales)),
                "refused": str(self._refused),
                "posted": self._has_posted,
            }

    @classmethod
    def restore(cls, problem: Problem, state: Mapping[str, Any], *, clip: bool = False, drop: bool = False) -> Self:
        """A guard that goes on where another left off.

        Parameters
        ----------
        problem : Problem
            The problem that the state was made with.
        state : dict
            What `state` returned, perhaps by way of JSON.
        clip, drop : bool, optional
            As for a new `Guard`. A state does not hold them.

        Returns
        -------
        Guard

        Raises
        ------
        InputError
            If the state is malformed, belongs to another problem, or has sales that its cap does not allow.
        """
        of_type(problem, Problem, "problem")
        with located("state"):
            keys = by_name(state, "it")
            choice(keys.get("format"), [STATE_FORMAT], "format")
            keyed(keys, ("format", "problem_sha256", "cap", "sales", "refused", "posted"))
            if keys["problem_sha256"] != _digest(problem):
                raise InputError("it belongs to another problem: the units, the values or the costs differ")
            guard = cls(problem, keys["cap"], clip=clip, drop=drop)
            guard._replay([read_fraction(sale, "sales") for sale in typed(keys["sales"], list, "sales")])
            guard._refused = read_fraction(keys["refused"], "refused")
            guard._has_posted = typed(keys["posted"], bool, "posted")
        return guard
