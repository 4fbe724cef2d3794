"""What a check produces."""

from collections.abc import Sequence
from dataclasses import asdict, dataclass, field
from decimal import Decimal
from typing import Any

from instances.errors import SoundnessError
from instances.problem import Problem, described
from reports.text import design_name, figure, short_figure, slug
from reports.verdicts import Status, overall
from verify.proof_kinds import stated_kind
from verify.proofs import Proof, proof_text

EVERY = "every algorithm"  # the subject of a lower bound
SINGLE = "best single ladder"  # the subject of the fair baseline

_SHARES = ("share", "mean_share", "fitted", "held_out", "worst_share")
_SIDES = {"lower": "lower", "reached": "lower", "upper": "upper", "claim": "upper", "gap": "upper", "ratio": "upper"}
_SIDES |= {"every_draw": "upper", "deterministic": "upper", "ratio_bound": "upper"}
_SHORT_SIDES = _SIDES | {"cap": "upper", "cvar": "lower", "mean": "lower"}


@dataclass(frozen=True)
class Measure:
    """One number. `basis` is "proven" (by `proof`), "stated", "numeric" (floating point) or "estimate" (sampled)."""

    subject: str
    name: str
    value: Decimal | float | None
    basis: str
    proof: str | None = None
    infinite: bool = False
    interval: list[float] | None = None

    @property
    def text(self) -> str:
        """The number for people, rounded so that a bound stays one."""
        if self.infinite:
            return "infinite"
        if self.name in _SHARES and self.value is not None:
            return f"{self.value:.2%}"
        if self.basis == "estimate":
            spread = f" (95%: {self.interval[0]:.5g} to {self.interval[1]:.5g})" if self.interval else ""
            return f"about {figure(self.value, digits=5)}{spread}"
        return figure(self.value, _SIDES.get(self.name, ""), 5 if self.name == "gap" else 7)

    @property
    def short(self) -> str:
        """About four digits, rounded so that a bound stays one."""
        if self.value is None:
            return self.text
        if self.name in _SHARES:
            return f"{self.value:.1%}"
        if self.name == "changes":
            return str(self.value)
        is_bound = self.basis in ("proven", "stated")
        digits = short_figure(self.value, _SHORT_SIDES.get(self.name, "") if is_bound else "")
        return f"~{digits}" if self.basis == "estimate" else digits

    @property
    def exact(self) -> str:
        """The number with all the digits that are known."""
        return self.text if self.value is None or self.basis == "estimate" else str(self.value)


@dataclass
class Result:
    """One check. `proofs` maps a file name to its text, until that is written."""

    name: str
    kind: str
    key: str = ""
    verdict: Status = "holds"
    message: str = ""
    problem: dict[str, Any] | None = None
    iid_problem: dict[str, Any] | None = None  # in place of that, for the i.i.d. prophet
    finding: str | None = None  # for a row of the audit
    measures: list[Measure] = field(default_factory=list)
    inputs: list[dict[str, Any]] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    charts: list[dict[str, Any]] = field(default_factory=list)
    proofs: dict[str, str] = field(default_factory=dict)
    remarks: dict[str, str] = field(default_factory=dict)  # by subject
    design: str | None = None  # the file of a design that the check made
    has_cap: bool = True  # whether its problem's `changes` binds
    pay: str | None = None  # on a history: what a served buyer pays
    budget: str | None = None  # what its search was allowed to spend
    profile: list[dict[str, Any]] = field(default_factory=list)  # its design at other risks, each with its `proof`
    out_of_sample: list[dict[str, Any]] = field(default_factory=list)  # a fit and its rivals, on later periods
    unrandomised: list[str] = field(default_factory=list)  # the subjects that are a single ladder, and so have no luck
    ladders: dict[str, list[tuple[str, int]]] = field(default_factory=dict)  # by name, those to show: (price, units)
    is_about_revenue: bool = False

    @property
    def design_path(self) -> str | None:
        """Where that file goes, within the report's folder."""
        return self.design and f"designs/{self.key}.json"

    @property
    def about(self) -> str:
        """The problem in a few words."""
        if self.problem is None:
            return ""
        return described(problem_of(self), with_changes=self.has_cap)

    @property
    def statement(self) -> str:
        """The message, with the problem if it does not name that itself."""
        at_any_risk = self.problem is not None and described(problem_of(self), with_risk=False) in self.message
        return self.message if at_any_risk or self.about in self.message else f"{self.message} ({self.about})"

    def attach(self, proof: Proof, subject: str = "") -> str:
        """Keep a proof with this result. Returns its file name, which says what it proves, and of which `subject`."""
        check, _, digest = self.key.rpartition("-")
        kind = stated_kind(proof.document)
        about = slug(f"{design_name(subject)} {'proof' if kind is None else kind.title(proof.document)}")
        name = f"{check}--{about}--{digest}.json"
        if name in self.proofs:
            name = f"{check}--{about}-{len(self.proofs) + 1}--{digest}.json"
        self.proofs[name] = proof_text(proof)
        return name

    def add(
        self,
        subject: str,
        name: str,
        value: Decimal | float | None,
        basis: str,
        proof: str | None = None,
        interval: Sequence[float] | None = None,
    ) -> None:
        """Record a number."""
        if basis == "proven" and proof not in self.proofs:
            raise SoundnessError(f"{name} of {subject} is called proven, but has no proof")
        infinite = value == float("inf")
        ends = None if interval is None else list(interval)
        self.measures.append(
            Measure(
                subject=subject,
                name=name,
                value=None if infinite else value,
                basis=basis,
                proof=proof,
                infinite=infinite,
                interval=ends,
            )
        )

    def find(self, subject: str, name: str) -> Measure | None:
        """A recorded number, if there is one."""
        return next((measure for measure in self.measures if (measure.subject, measure.name) == (subject, name)), None)

    def fail(self, verdict: Status, message: str) -> None:
        """Add a failure to whatever the check has found so far."""
        self.message = f"{self.message}; {message}" if self.verdict != "holds" else message
        self.verdict = overall([self.verdict, verdict])

    def explain(self, *causes: str | None) -> None:
        """Add to the message of a check that has failed."""
        if self.verdict != "holds":
            self.message = "; ".join([self.message, *filter(None, causes)])

    def document(self) -> dict[str, Any]:
        """The result as report.json holds it."""
        measures = [
            asdict(measure) | {"proof": measure.proof and f"proofs/{measure.proof}"} for measure in self.measures
        ]
        shared = {key: getattr(self, key) for key in ("name", "kind", "verdict", "message", "finding")}
        return shared | {
            "problem": self.problem or self.iid_problem,
            "measures": measures,
            "budget": self.budget,
            "pay": self.pay,
            "profile": self.profile,
            "out_of_sample": self.out_of_sample,
            "remarks": self.remarks,
            "design": self.design_path,
            "inputs": self.inputs,
            "warnings": self.warnings,
            "proofs": [f"proofs/{name}" for name in self.proofs],
        }


def subjects(result: Result) -> list[str]:
    """The designs and baselines that a check has numbers for."""
    return list(dict.fromkeys(measure.subject for measure in result.measures if measure.subject not in (EVERY, SINGLE)))


def problem_of(result: Result) -> Problem:
    """The problem of a check that has numbers."""
    assert result.problem is not None
    return Problem(**result.problem)


def best_lower_bounds(results: Sequence[Result]) -> dict[Problem, Measure]:
    """The highest lower bound that any check has proven for each problem."""
    best: dict[Problem, Measure] = {}
    for result in results:
        lower = result.find(EVERY, "lower")
        if lower is not None and result.problem is not None:
            problem = problem_of(result)
            best[problem] = max(lower, best.get(problem, lower), key=lambda measure: measure.value or 0)
    return best


def best_design(result: Result) -> Measure | None:
    """The lowest worst case that a check has proven."""
    uppers = [measure for measure in result.measures if measure.name == "upper" and measure.value is not None]
    return min(uppers, key=lambda measure: measure.value or 0, default=None)
