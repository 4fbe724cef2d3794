"""The i.i.d. prophet: both sides of the best ratio, from one proof.

A price is written as the chance x that a buyer accepts it. That buyer then brings R(x), the integral of the top x of
the values' quantile function. R is concave, and so a mixture of the curves min(x, y).
"""

from verify.checker.fields import Finding, Json, field, invalid, number, require
from verify.checker.iid.distribution import least_ratio
from verify.checker.iid.model import read_model
from verify.checker.iid.policies import greatest_ratio
from verify.checker.wording import above, below, exact, toward


def check(proof: Json) -> Finding:
    """Decide a proof of kind "prophet"."""
    model = read_model(proof)
    lower = number(field(proof, "bound"), "bound")
    upper = number(field(proof, "upper"), "upper")
    figures = {
        "lower": least_ratio(model, field(proof, "distribution", dict)),
        "upper": greatest_ratio(model, field(proof, "policies", dict)),
    }
    require(lower > 0, "the bound must be positive")
    if figures["lower"] < lower:
        reached = toward(figures["lower"], lower)
        return invalid(f"its distribution supports at most {reached}, below its bound {exact(lower)}", figures)
    if figures["upper"] > upper:
        reached = toward(figures["upper"], upper)
        return invalid(f"its policies are proven only for {reached}, above its upper bound {exact(upper)}", figures)
    return Finding("holds", f"the best ratio lies in [{below(lower)}, {above(upper)}] ({model})", figures)
