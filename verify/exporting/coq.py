"""A proof as a folder for Coq: the library, the claims with their certificates, and a Makefile."""

from contextlib import nullcontext
from pathlib import Path
from typing import NamedTuple

from instances.arguments import require_path
from instances.documents import located
from instances.errors import InputError
from instances.files import PathLike, make_folder, write_atomically
from instances.numbers import brief
from verify.checker.fields import FORMATS, Invalid, Json, field
from verify.exporting import theorems
from verify.exporting.claims import Claim, as_data, tokens
from verify.exporting.lower_bounds import lower_claim
from verify.exporting.upper_bounds import upper_claims
from verify.proof_kinds import stated_kind
from verify.proofs import Proof, as_proof

LIBRARY = Path(__file__).resolve().parents[2] / "formal"


class _Checker(NamedTuple):
    """The files of the library that one side needs, in the order of compiling. The last has the check."""

    files: list[str]
    general_theorems: list[str]  # `make` shows that these rest on no axiom either


_SHARED = ["Model", "Online", "Claims", "Decode", "Sums", "Quick"]
_UPPER = _Checker([*_SHARED, "Ladders", "Stop", "Floor", "Check", "Upper"], [])
_GAME = ["Lines", "Cuts", "Rewards", "Lots", "Paths", "Tree"]
_LOWER = _Checker(
    [*_SHARED, "Chance", "Plans", "Rival", "Growth", "Neutral", "Ceiling", *_GAME, "Lower"], ["growth_theorem"]
)

_KERNEL_FILES = ("Statement.v", "Certificate.v", "Theorem.v")
_KERNEL_SECONDS = 120  # a check that would take longer is left to the extracted program
_SECONDS_A_TOKEN = 200e-6  # for Coq to read a certificate

_OUR_MAKEFILE = "# `make` has Coq check"
_MAKEFILE = """\
# `make` has Coq check the claims in this folder, and fails unless they are verified with no axiom.
# It compiles every file anew, since a file's date does not show what it was made from.
COQC = coqc
WORKERS = $(shell getconf _NPROCESSORS_ONLN)
LIBRARY = {library}
compile = for file in $(1); do echo "compiling $$file"; $(COQC) -Q . Tailcert $$file || exit 1; done
has_no_axiom = test "$$(grep -c 'Closed under the global context' assumptions.txt)" = $(1)

.PHONY: all library kernel extracted
all: {route}

library:
\t@rm -f *.vo verified_*.out assumptions.txt checker checker.ml checker.mli
\t@$(call compile,$(LIBRARY))

# The checker that Coq has proven sound, as an OCaml program. It takes certificates of any size.
extracted: library
\t@ocamlfind query zarith > /dev/null || {{ echo "Zarith is missing: apt-get install libzarith-ocaml-dev"; exit 1; }}
\t$(COQC) -Q . Tailcert Extract.v > assumptions.txt
\t@$(call has_no_axiom,{extracted_count})
\tocamlfind ocamlopt -package zarith,unix -linkpkg -w -a -inline 200 checker.mli checker.ml main.ml -o checker
\tulimit -s "$$(ulimit -H -s)"; ./checker certificate.txt $(WORKERS)
"""
_KERNEL_RULE = """
# The same check, run by Coq's kernel.
kernel: library
\t@$(call compile,Statement.v Certificate.v)
\t$(COQC) -Q . Tailcert Theorem.v > assumptions.txt
\t@$(call has_no_axiom,{count})
\t@cat verified_*.out
\t@echo 'Coq has proven every theorem in Theorem.v, with no axiom.'
"""
_EXTRACT = """\
(** The checker as an OCaml program. Its whole numbers become Zarith's, which have no limit. *)

Require Import Tailcert.{checker} ExtrOcamlBasic ExtrOcamlZBigInt.

Theorem checker_is_sound : sound jobs.
Proof. exact jobs_are_sound. Qed.
Print Assumptions checker_is_sound.

Extraction "checker.ml" read_claim jobs.
"""


def _claims(proof: Json) -> list[Claim]:
    name = field(proof, "kind")
    kind = stated_kind(proof)
    if field(proof, "format") not in FORMATS:
        raise InputError(f"format: got {brief(proof['format'])}, which is no proof's")
    if kind is not None and kind.points is not None:
        return upper_claims(proof, kind.points(proof))
    if kind is not None and kind.side == "lower":
        return [lower_claim(proof)]
    raise InputError(f"it is a proof of the kind {brief(name)}; Coq takes lower bounds, and mixtures' worst cases")


def _files(claims: list[Claim]) -> dict[str, str]:
    """The folder's files by name. Those for the kernel are there only if it would be quick."""
    checker = _LOWER if claims[0].design is None else _UPPER
    library = [f"{name}.v" for name in checker.files]
    general = "".join(f"Print Assumptions {name}.\n" for name in checker.general_theorems)
    words = list(tokens(list(map(as_data, claims))))
    is_quick = sum(claim.work for claim in claims) + _SECONDS_A_TOKEN * len(words) <= _KERNEL_SECONDS

    files = {name: (LIBRARY / name).read_text("utf-8") for name in (*library, "main.ml")}
    files["Extract.v"] = _EXTRACT.format(checker=checker.files[-1]) + general
    files["certificate.txt"] = " ".join(words) + "\n"
    makefile = _MAKEFILE.format(
        library=" ".join(library),
        route="kernel" if is_quick else "extracted",
        extracted_count=1 + len(checker.general_theorems),
    )
    if is_quick:
        files["Statement.v"] = theorems.statement(claims[0])
        files["Certificate.v"] = theorems.certificates(claims)
        files["Theorem.v"] = theorems.theorems(claims, checker.files[-1]) + general
        makefile += _KERNEL_RULE.format(count=len(claims) + len(checker.general_theorems))
    return files | {"Makefile": makefile}


def write_coq(proof: Proof | PathLike, folder: PathLike) -> None:
    """Write a lower bound, or a mixture's worst case, as files that `make -C folder` has Coq check.

    It neither runs Coq nor checks the proof: for a false bound it writes files that Coq refuses.

    Parameters
    ----------
    proof : Proof or path
        A lower bound for every algorithm, or a mixture's worst case at one risk or at several.
    folder : path
        Where the files go. It is made if need be.

    Raises
    ------
    InputError
        If it is another kind of proof or is malformed, or a file cannot be written.

    Examples
    --------
    >>> import os, tailcert
    >>> design = tailcert.Mixture(1, 4, 0.5, [tailcert.Ladder(1, [(1, 1), (1, 2)])])
    >>> tailcert.write_coq(tailcert.worst_case(design).proof, "coq")
    >>> os.path.exists("coq/Theorem.v")
    True
    """
    document = as_proof(proof).document
    require_path(folder, "folder")
    with nullcontext() if isinstance(proof, Proof) else located(proof):
        try:
            files = _files(_claims(document))
        except Invalid as flaw:
            raise InputError(f"it is malformed, so nothing was written for Coq: {flaw}") from None
    makefile = Path(folder, "Makefile")
    if makefile.is_file():
        if not makefile.read_bytes().startswith(_OUR_MAKEFILE.encode()):
            raise InputError(f"{makefile}: it is not one of ours, and would be replaced; name another folder")
        for name in set(_KERNEL_FILES) - set(files):  # an earlier proof's theorem must not pass for this one's
            Path(folder, name).unlink(missing_ok=True)
    make_folder(Path(folder))
    for name, text in files.items():
        write_atomically(Path(folder, name), text)
