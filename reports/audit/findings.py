"""What the audit can find, and how a report groups and words that."""

from collections import Counter
from collections.abc import Iterable
from typing import NamedTuple

from reports.suite.results import Result

FINDINGS = {
    "theorem": ("confirmed", "not confirmed"),
    "erratum": ("erratum, as expected", "erratum not reproduced"),
    "improvement": ("improved", "improvement not reproduced"),
    "remark": ("holds here", "does not hold here"),
}
"""For each sort of statement, its finding in report.json if the evidence is as expected, and if it is not."""


class Group(NamedTuple):
    """The rows of one sort. `word` is what a reader is told of one whose evidence is as expected."""

    sort: str
    word: str
    title: str
    note: str

    def has(self, result: Result) -> bool:
        """A row that could not be examined stands with the theorems."""
        return result.finding in FINDINGS[self.sort] or (result.finding is None and self.sort == "theorem")


GROUPS = (
    Group(
        "theorem",
        "confirmed",
        "What is confirmed",
        "Each statement was tested in this run, on the cases named. That supports it, but is no general proof.",
    ),
    Group(
        "erratum",
        "corrected",
        "What is corrected",
        "Each fault was reproduced in this run. The paper's four main theorems survive them all.",
    ),
    Group(
        "improvement",
        "improved",
        "What is improved",
        "These results are tailcert's own. The paper is not wrong here, but more can be proven.",
    ),
    Group(
        "remark",
        "holds here",
        "The paper's remarks on its experiment",
        "A remark describes one instance, so another may differ, and none fails the build.",
    ),
)


def label_of(result: Result) -> str:
    """A row's finding, for people."""
    words = {FINDINGS[group.sort][0]: group.word for group in GROUPS}
    return words.get(result.finding or "", result.finding or result.verdict)


def audit_summary(findings: Iterable[str | None]) -> str:
    """How many rows have each finding."""
    counts = Counter(findings)
    confirmed, corrected, improved, holding = (counts[found] for found, _ in FINDINGS.values())
    remarks = sum(counts[finding] for finding in FINDINGS["remark"])
    return (
        f"{confirmed} confirmed, {corrected} corrected, {improved} improved; {holding} of {remarks} remarks hold here"
    )
