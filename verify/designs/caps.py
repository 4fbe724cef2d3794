"""How a design is judged: at its own risk, and by caps on its ratio at any risks from 0 to 1."""

from collections.abc import Iterable, Mapping
from decimal import Decimal
from typing import Any, NamedTuple, TypeAlias

from instances import limits
from instances.arguments import as_list
from instances.documents import keyed, located
from instances.errors import InputError
from instances.numbers import Number, brief, decimal, positive, tidy, whole

Also: TypeAlias = str | Mapping[Number, Number] | Iterable[Any]
"""Caps, as users give them: {risk: cap}; or a list of "RISK:CAP", of pairs, or of tables with `risk` and `claim`."""


MEAN = Decimal(1)  # the risk at which CVaR is the mean
LEAST_RISK = Decimal(1).scaleb(limits.SMALLEST_RISK_EXPONENT)  # above 0


class Cap(NamedTuple):
    """The ratio at `risk` is to be at most `claim`. Risk 0 stands for the worst draw, and 1 for the mean."""

    risk: Decimal
    claim: Decimal

    def __str__(self) -> str:
        return f"{self.claim} {at_risk(self.risk)}"


def at_risk(risk: Decimal) -> str:
    """A risk in words, to follow a ratio."""
    return {Decimal(0): "on every draw", MEAN: "in the mean"}.get(risk, f"at risk {risk}")


def any_risk(given: Number, place: str = "risk") -> Decimal:
    """A risk that may be 0, validated."""
    risk = decimal(given, place)
    if not 0 <= risk <= 1 or (risk and risk.adjusted() < limits.SMALLEST_RISK_EXPONENT):
        allowed = f"0 for the worst draw, or [1e{limits.SMALLEST_RISK_EXPONENT}, 1], where 1 is the mean"
        raise InputError(f"{place}: got {risk}; allowed: {allowed}")
    return tidy(abs(risk))


def risks_of(given: Number | Iterable[Number]) -> list[Decimal]:
    """One risk or several, validated, in their order and with no repeats."""
    listed: list[Any] = [given]
    if isinstance(given, Iterable) and not isinstance(given, str):
        listed = as_list(given, "risk")
    whole(len(listed), "risk (their number)", 1, limits.RISKS // 2)
    return list(dict.fromkeys(map(any_risk, listed)))


def _cap(given: Any) -> Cap:
    if isinstance(given, dict):
        given = (keyed(given, ("risk", "claim"))["risk"], given["claim"])
    parts = given.split(":") if isinstance(given, str) else given
    if not isinstance(parts, list | tuple) or len(parts) != 2:
        raise InputError(f"got {brief(given)}; allowed: RISK:CAP, such as 0:20 for a ratio of 20 on every draw")
    return Cap(any_risk(parts[0]), positive(parts[1], "its cap"))


def caps_of(also: Also | None) -> tuple[Cap, ...]:
    """Caps by rising risk, validated. Of two at one risk, the lower one says all."""
    if also is None:
        return ()
    if isinstance(also, str):
        also = [also]
    elif isinstance(also, Mapping):
        also = list(also.items())
    with located("also"):
        caps = [_cap(given) for given in as_list(also, "it")]
        whole(len(caps), "their number", 0, limits.RISKS // 4)

    lowest: dict[Decimal, Cap] = {}
    for cap in sorted(caps):
        lowest.setdefault(cap.risk, cap)
    return tuple(lowest.values())


class Criterion(NamedTuple):
    """How a design is judged: by its ratio at `risk`, which is to be at most any `claim`, and by the caps `also`."""

    risk: Decimal
    claim: Decimal | None = None
    also: tuple[Cap, ...] = ()

    @property
    def caps(self) -> tuple[Cap, ...]:
        """All that must hold: the claim as a cap at its own risk, and then the others."""
        if self.claim is None:
            return self.also
        return (Cap(self.risk, self.claim), *self.also)

    def claims(self, risks: Iterable[Decimal] = ()) -> dict[Decimal, Decimal | None]:
        """The ratio to decide, if any, at each risk that it names and at these other `risks`. The risks rise."""
        claims: dict[Decimal, Decimal | None] = dict.fromkeys([self.risk, *risks])
        for cap in sorted(self.caps, reverse=True):  # so the lowest cap at each risk comes last
            claims[cap.risk] = cap.claim
        return {risk: claims[risk] for risk in sorted(claims)}
