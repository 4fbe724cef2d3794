"""Why a design fails a claim: on which buyers, and what its ladder does there. The checker has already decided that."""

from bisect import bisect_right
from itertools import accumulate
from typing import Any

import numpy as np

from instances.instance import Floats, Instance, Integers, as_instance
from reports.text import counted
from verify.checker.fields import number
from verify.designs.closing import until_closed
from verify.designs.design import Design
from verify.designs.kinds import kind_of
from verify.designs.mixture import Mixture
from verify.designs.policy import in_brief
from verify.designs.tables import float_ladders
from verify.every_instance.results import WorstCase, points_to_show, proof_of
from verify.every_instance.staged_ladders import staged_ladders
from verify.one_instance.sales import run_ladders
from verify.optimum import payoff_of
from verify.proofs import nearest_float


def _rung_after(sample: Mixture, ladder: int, sold: int) -> str:
    """Where one ladder stands after this many sales."""
    rungs = until_closed(sample.problem, sample.ladders[ladder].rungs)
    ends = list(accumulate(units for units, _ in rungs))
    units = sample.problem.units
    if sold == units:
        return f"sells out at rung {len(rungs)}, whose price is only {float(rungs[-1][1]):.6g}"
    rung = bisect_right(ends, sold)
    if rung == len(rungs):
        return f"closes after {sold} of {units} units, since its price does not cover the next one's cost"
    return (
        f"sells {sold} of {units} units, and then waits at rung {rung + 1}, whose price is {float(rungs[rung][1]):.6g}"
    )


def _worst_ladder(design: Design, sample: Mixture, welfare: Floats, sold: Integers) -> str:
    worst = int(welfare.argmin())
    if len(sample.ladders) == 1:
        who = "the ladder"
    elif sample is design:
        who = f"the worst draw, ladder {worst + 1},"
    else:
        who = "one of the worst draws"
    return f"{who} {_rung_after(sample, worst, int(sold[worst]))}"


def on_buyers(design: Design, buyers: Instance) -> str:
    """What the design's worst draw does on given buyers."""
    sample = kind_of(design).sample()
    starts, units, prices, _ = float_ladders(sample)
    served = np.full((len(sample.ladders), min(design.problem.units, len(buyers))), -1)
    welfare = run_ladders(
        starts, units, prices, np.ascontiguousarray(buyers.values), payoff_of(design.problem).idle, served
    )
    return _worst_ladder(design, sample, welfare, (served >= 0).sum(axis=1))


def _on_witness(design: Design, witness: dict[str, Any]) -> str:
    if "buyers" in witness:
        buyers = as_instance(witness["buyers"])
        return f"on the buyers {in_brief(buyers.decimals())}, {on_buyers(design, buyers)}"
    staged = staged_ladders(design)
    stop = nearest_float(number(witness["value"], "value"))
    where = f"{stop:.6g}" if staged.reaches(stop) else f"just below {stop:.6g}"
    buyers_text = f"buyers who rise from {design.problem.lowest} to {where}, {design.problem.units} at each value"
    if stop <= design.problem.lowest:
        buyers_text = f"{counted(design.problem.units, 'buyer')} of the value {where}"
    ladder = _worst_ladder(design, staged.design, staged.welfare(stop).welfare, staged.sold(stop))
    return f"on {buyers_text}, {ladder}"


def on_worst_buyers(design: Design, found: WorstCase) -> str | None:
    """The buyers behind a refuted worst case, at the first risk where it is refuted; and what happens on them."""
    if found.verdict != "refuted":
        return None
    witness = proof_of(found).document["witness"]
    refuted = [point.risk for point in points_to_show(found) if point.verdict == "refuted"]
    if refuted and found.profile_proof is not None:
        witness = next(one["witness"] for one in found.profile_proof.document["points"] if one["risk"] == refuted[0])
    return None if witness is None else _on_witness(design, witness)
