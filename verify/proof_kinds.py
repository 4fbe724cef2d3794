"""The kinds of proof: what each states, how it is described, and how it is explained.

The checker has one module for each kind, and `bounds/lower.py` says when each kind of lower bound is sought.
"""

from collections.abc import Callable
from dataclasses import dataclass
from decimal import Decimal
from fractions import Fraction
from typing import Literal, NamedTuple

from instances.documents import typed
from verify.checker import FORMAT, FORMAT_3
from verify.checker.fields import FORMAT_4, Json
from verify.checker.table import read_levels

EVERY_ALGORITHM = "every online algorithm"
POINT_KEYS = ("bound", "claim", "witness", "floor")  # what a worst-case proof has for its one risk


class Stops(NamedTuple):
    """How much a lower bound's proof rests on the buyers who stop at each stage."""

    weights: list[float]  # they sum to 1
    splits: list[int]


@dataclass(frozen=True)
class ProofKind:
    """All that tailcert knows of a kind of proof, outside the checker. Each function takes the parsed proof."""

    name: str
    side: Literal["upper", "lower", "both"]  # "upper" bounds one design's ratio, and "lower" that of all in `scope`
    scope: str
    describe: Callable[[Json], str]  # its method, in a few words
    title: Callable[[Json], str] = lambda _: "lower bound"  # what it proves, for a file's name
    first_format: str = FORMAT
    points: Callable[[Json], list[Json]] | None = None  # what it states about every instance, risk by risk
    reserve: Callable[[Json], list[int] | None] = lambda _: None  # if a lower bound covers only designs with that one
    holds_at_every_risk: bool = False  # any other lower bound holds only at its own risk and below
    holds_with_any_changes: Callable[[Json], bool] = lambda _: False  # or else only with its own changes and fewer
    explain: Callable[[Json, list[float]], Stops] | None = None  # it also takes the optimum at each stage

    def is_about_every_algorithm(self, proof: Json) -> bool:
        """Whether a proof of this kind, if it holds, is a lower bound with no exception."""
        return self.side == "lower" and self.reserve(proof) is None


def _own_point(proof: Json) -> list[Json]:
    keys = {key: proof[key] for key in POINT_KEYS if key in proof}
    return [{"risk": proof["design"]["risk"], **keys}]


def _ceiling_method(proof: Json) -> str:
    return f"a price ceiling, {len(proof['values'])} stages" if proof["values"] else "a price ceiling"


def _ceiling_reserve(proof: Json) -> list[int] | None:
    if proof.get("scope") != "reserve":
        return None
    return [level.units for level in read_levels(proof)]


def _game_method(proof: Json) -> str:
    leaves = (len(proof["tree"]) + 1) // 2  # the tree is binary
    return f"the staged game, {len(proof['values'])} stages, {leaves} {'leaf' if leaves == 1 else 'leaves'}"


def _shares(weights: list[float]) -> list[float]:
    total = sum(weights) or 1
    return [weight / total for weight in weights]


def _neutral_stops(proof: Json, optima: list[float]) -> Stops:
    """Its weights are on welfare, and a game's on welfare over the target. The optima make them alike."""
    weights = [float(Fraction(weight)) * optimum for weight, optimum in zip(proof["weights"], optima, strict=True)]
    return Stops(weights=_shares(weights), splits=[0] * len(optima))


def _game_stops(proof: Json, optima: list[float]) -> Stops:
    """Every leaf counts the same."""
    stages = len(optima)
    weights = [0.0] * stages
    splits = [0] * stages
    for node in proof["tree"]:
        if "split" in node:
            stage, _ = node["split"]
            splits[int(stage)] += 1
            continue
        in_leaf = [0.0] * stages
        for stage, _, weight, *_ in node["cuts"]:
            if isinstance(stage, int | Decimal) and 0 <= stage < stages:  # an empty box's cuts are never checked
                in_leaf[int(stage)] += float(weight)
        weights = [total + share for total, share in zip(weights, _shares(in_leaf), strict=True)]
    return Stops(weights=_shares(weights), splits=splits)


INSTANCE = ProofKind(
    "instance",
    "upper",
    scope="these buyers",
    describe=lambda _: "an exact run on given buyers",
    title=lambda _: "ratio on given buyers",
)
WORST_CASE = ProofKind(
    "worst-case",
    "upper",
    scope="every instance",
    describe=lambda _: "a design's worst case",
    title=lambda _: "worst case",
    points=_own_point,
)
PROFILE = ProofKind(
    "profile",
    "upper",
    scope="every instance",
    describe=lambda _: "a design's worst case at several risks",
    title=lambda proof: "risk profile" if any(point["risk"] for point in proof["points"]) else "worst draw",
    first_format=FORMAT_3,
    points=lambda proof: typed(proof.get("points"), list, "points"),
)
CEILING = ProofKind("ceiling", "lower", scope=EVERY_ALGORITHM, describe=_ceiling_method, reserve=_ceiling_reserve)
NEUTRAL = ProofKind(
    "neutral",
    "lower",
    scope=EVERY_ALGORITHM,
    describe=lambda proof: f"the risk-neutral bound, {len(proof['values'])} stages",
    holds_at_every_risk=True,
    holds_with_any_changes=lambda proof: len(set(map(str, proof["problem"].get("costs", ())))) <= 1,
    explain=_neutral_stops,
)
GAME = ProofKind(
    "game",
    "lower",
    scope=EVERY_ALGORITHM,
    describe=_game_method,
    holds_with_any_changes=lambda proof: proof.get("counted") is False,
    explain=_game_stops,
)
GROWTH = ProofKind(
    "growth",
    "lower",
    scope=EVERY_ALGORITHM,
    describe=lambda proof: f"the growth theorem, {len(proof['values'])} stages",
    first_format=FORMAT_4,
    explain=lambda _, optima: Stops(weights=_shares([1.0] * len(optima)), splits=[0] * len(optima)),
)
PROPHET = ProofKind(
    "prophet",
    "both",
    scope="every online algorithm on i.i.d. buyers",
    describe=lambda _: "a hard distribution and a mixture of policies",
    title=lambda _: "best ratio",
    first_format=FORMAT_4,
)

PROOF_KINDS = (INSTANCE, WORST_CASE, PROFILE, CEILING, NEUTRAL, GAME, GROWTH, PROPHET)


def stated_kind(proof: Json) -> ProofKind | None:
    """The kind that a parsed file says it is of, if there is such a kind."""
    return next((kind for kind in PROOF_KINDS if kind.name == proof.get("kind")), None)
