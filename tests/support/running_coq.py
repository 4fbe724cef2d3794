"""Running Coq on exported folders."""

import re
import shutil
import subprocess
from fractions import Fraction

import pytest


def needs_coq(test):
    is_missing = not (shutil.which("coqc") and shutil.which("make"))
    return pytest.mark.ci_only(pytest.mark.skipif(is_missing, reason="Coq is not installed")(test))


def make(folder, *words):
    return subprocess.run(["make", "-C", folder, *words], capture_output=True, text=True, check=False)


def run_coq(folder, text):
    (folder / "Cases.v").write_text(text)
    done = subprocess.run(["coqc", "-Q", ".", "Tailcert", "Cases.v"], cwd=folder, capture_output=True, check=False)
    assert done.returncode == 0, done.stderr.decode()


def module(name, folder, goals):
    """The statement and the certificate in `folder`, with goals that Coq decides by computing."""
    text = "".join((folder / file).read_text() for file in ("Statement.v", "Certificate.v"))
    proofs = "".join(f"Goal {goal}. Proof. vm_compute. reflexivity. Qed.\n" for goal in goals)
    return f"Module {name}.\n{re.sub('Require .*', '', text)}Local Open Scope Q_scope.\n{proofs}End {name}.\n"


def rational(number):
    return "({} # {})".format(*Fraction(number).as_integer_ratio())


def run_checker(built, folder):
    """The program that was extracted in `built`, on the certificate in `folder`."""
    command = [built / "checker", folder / "certificate.txt", "2"]
    return subprocess.run(command, capture_output=True, text=True, check=False)
