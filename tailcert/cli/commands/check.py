"""The command `check`."""

from argparse import ArgumentParser, Namespace
from functools import cache, partial
from typing import TYPE_CHECKING, Any

from instances.documents import located
from instances.errors import InputError
from reports.verdicts import EXIT_CODES, overall
from tailcert.cli.answer import Answer
from tailcert.cli.flags import add_reading
from tailcert.cli.streams import tell
from verify.checker.fields import in_words
from verify.proofs import read_proof
from verify.subjects import Subject, check_about, subject_of

if TYPE_CHECKING:
    from instances.instance import Instance

USAGE = "PROOF.json ..."
USUAL = ("--design", "--buyers", "--coq")


def add_flags(parser: ArgumentParser) -> None:
    """Declare the command's arguments."""
    parser.add_argument(
        "proofs", nargs="+", metavar="PROOF.json", help="one or more, or a pattern such as proofs/*.json"
    )
    parser.add_argument("--design", metavar="DESIGN.json", help="also require the proofs to be about this design")
    parser.add_argument("--buyers", metavar="BUYERS", help="also require the proofs to be about these buyers")
    parser.add_argument("--coq", metavar="DIR", help="also write the proof there, for Coq to check")
    add_reading(parser)


def _buyers(arguments: Namespace, low: Any, high: Any, classes: Any) -> "Instance":
    from tailcert.cli.inputs import buyers_from

    return buyers_from(arguments.buyers, arguments, low, high, classes)


def _range_of(subject: Subject, arguments: Namespace) -> tuple[Any, ...]:
    """What `--drop` and `--clip` hold the buyers to. Without them, a buyer out of range is only a difference."""
    problem = subject.problem
    if problem is None or "low" not in problem or not (arguments.drop or arguments.clip):
        return None, None, None
    return problem["low"], problem["high"], tuple(problem.get("classes", ())) or None


def _alterations(buyers: "Instance | None") -> str:
    """How the buyers that were compared differ from their file."""
    if buyers is None or not (buyers.origin.dropped or buyers.origin.clipped):
        return ""
    return f"; of the given buyers, it dropped {buyers.origin.dropped} and clipped {buyers.origin.clipped} first"


def run(arguments: Namespace) -> Answer:
    """One unreadable proof does not stop the others."""
    if arguments.coq is not None and len(arguments.proofs) > 1:
        raise InputError("--coq: it takes one proof, since a folder holds one problem")
    design = None
    if arguments.design is not None:
        from verify.designs.files import read_design

        design = read_design(arguments.design)
    has_buyers = arguments.buyers is not None
    read_buyers = cache(partial(_buyers, arguments))

    entries: list[dict[str, Any]] = []
    lines = []
    for path in arguments.proofs:
        subject = Subject()
        buyers = None
        entry: dict[str, object]
        try:
            proof = read_proof(path)
            subject = subject_of(proof)
            buyers = read_buyers(*_range_of(subject, arguments)) if has_buyers else None
            with located(path):
                if arguments.coq is not None:  # first, so that a proof which Coq cannot take is refused at once
                    from verify.exporting.coq import write_coq

                    write_coq(proof, arguments.coq)
                finding = check_about(proof, design, buyers)
        except InputError as error:
            tell("error", error)
            entry = {"verdict": "bad input", "valid": False, "reason": str(error), "bound": None}
        else:
            bound = proof.bound if finding.verdict == "holds" else None
            reason = finding.reason + _alterations(buyers)
            entry = {"verdict": finding.verdict, "valid": finding.valid, "reason": reason, "bound": bound}
            lines.append(f"{path}: {in_words(finding)}{_alterations(buyers)}")
            if arguments.coq is not None:
                entry["coq"] = arguments.coq
                lines.append(f"written: {arguments.coq}. Coq has not checked it yet; run: make -C {arguments.coq}")
        if buyers is not None:
            entry["read"] = buyers.origin.document()
        entries.append({"file": path, **entry, **subject._asdict()})
    verdict = overall(str(entry["verdict"]) for entry in entries)
    return Answer({"verdict": verdict, "proofs": entries}, lines, EXIT_CODES[verdict])
