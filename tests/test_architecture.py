import ast
import os
import shutil
import subprocess
import sys
from collections import Counter

import oracle
import pytest

LAYERS = ["instances", "lp_models", "verify", "reports", "tailcert"]
INSIDE_VERIFY = [
    "checker",
    "stopwatch",
    "caching",
    "clock",
    "parallel",
    "proof_kinds",
    "proofs",
    "iid",
    "compiled",
    "tiered",
    "cvar",
    "optimum",
    "designs",
    "growth",
    "subjects",
    "exporting",
    "one_instance",
    "every_instance",
    "building",
    "comparing",
    "bounds",
    "fitting",
]
"""From the bottom up."""
SOLVERS = {"highspy", "pyomo", "cvxpy", "scipy", "numba", "networkx", "lp_models"}


def imports(folder):
    place = oracle.ROOT / folder
    for path in place.rglob("*.py") if place.is_dir() else [place.with_suffix(".py")]:
        for node in ast.walk(ast.parse(path.read_text("utf-8"))):
            if isinstance(node, ast.Import):
                yield from (alias.name for alias in node.names)
            elif isinstance(node, ast.ImportFrom):
                assert node.level == 0
                yield from (f"{node.module}.{alias.name}" for alias in node.names)


@pytest.mark.parametrize("package", LAYERS)
def test_a_package_imports_only_those_below_it(package):
    used = {name.split(".")[0] for name in imports(package)}
    assert not used & set(LAYERS[LAYERS.index(package) + 1 :])
    assert package == "lp_models" or not used & {"highspy", "pyomo", "cvxpy"}


def test_every_part_of_verify_has_its_place_in_the_order():
    parts = {path.stem for path in (oracle.ROOT / "verify").iterdir() if not path.name.startswith(("_", "py.typed"))}
    assert parts == set(INSIDE_VERIFY)


@pytest.mark.parametrize("part", INSIDE_VERIFY)
def test_no_import_runs_back_up_inside_verify(part):
    used = {name.split(".")[1] for name in imports(f"verify/{part}") if name.startswith("verify.")}
    assert used <= set(INSIDE_VERIFY[: INSIDE_VERIFY.index(part) + 1])


@pytest.mark.parametrize(
    ("package", "order"),
    [
        ("verify.bounds", ["game", "cuts", "pricing", "master", "tree", "schedule"]),
        ("verify.building", ["tables", "single_ladders", "mixtures"]),
        ("instances.reading", ["cells", "formats", "tables"]),
    ],
)
def test_no_import_runs_back_up_among_the_folders(package, order):
    for at, folder in enumerate(order):
        above = tuple(f"{package}.{later}." for later in order[at + 1 :])
        assert [name for name in imports(f"{package.replace('.', '/')}/{folder}") if name.startswith(above)] == []


def test_no_two_classes_share_a_name():
    paths = [path for package in LAYERS for path in (oracle.ROOT / package).rglob("*.py")]
    nodes = [node for path in paths for node in ast.walk(ast.parse(path.read_text("utf-8")))]
    counts = Counter(node.name.lstrip("_") for node in nodes if isinstance(node, ast.ClassDef))
    assert len(counts) > 100 and [name for name, count in counts.items() if count > 1] == []


def test_the_checker_imports_no_solver_and_no_prover():
    allowed = (
        "verify.checker",
        "instances.display",
        "instances.errors",
        "instances.limits",
        "instances.numbers",
        "gmpy2",
        "numpy",
    )
    assert [
        name
        for name in imports("verify/checker")
        if not name.startswith(allowed) and name.split(".")[0] not in sys.stdlib_module_names
    ] == []


def test_the_checker_has_no_floating_point():
    for path in (oracle.ROOT / "verify" / "checker").glob("*.py"):
        for node in ast.walk(ast.parse(path.read_text("utf-8"))):
            assert not isinstance(getattr(node, "value", None), float) and getattr(node, "id", None) != "float", path


@pytest.mark.parametrize("words", [["--help"], ["check", *map(str, sorted(oracle.SAMPLES.glob("proof-*.json")))]])
def test_help_and_check_load_no_solver(words):
    script = (
        "import atexit, sys; atexit.register(lambda: print(*sys.modules)); from tailcert.cli.main import main; "
        "sys.exit(main())"
    )
    done = subprocess.run([sys.executable, "-c", script, *words], capture_output=True, text=True, check=True)
    loaded = set(done.stdout.splitlines()[-1].split())
    assert "reports" in loaded and not loaded & SOLVERS and "verify.designs" not in loaded


@pytest.mark.ci_only
@pytest.mark.parametrize("home_is_writable", [True, False])
def test_kernels_work_from_a_read_only_install(tmp_path, home_is_writable):
    """A file where the cache folder would go stops even the superuser from writing it."""
    for package in ("instances", "verify"):
        shutil.copytree(oracle.ROOT / package, tmp_path / package, ignore=shutil.ignore_patterns("__pycache__"))
    (tmp_path / "verify" / "building" / "tables" / "__pycache__").touch()
    (tmp_path / "home").mkdir() if home_is_writable else (tmp_path / "home").touch()
    script = (
        "import numpy as n, verify.building.tables.recursion as r; x = n.array([0., 1.]); "
        "print(r.reach(x, x[1:], False, 1., 1., 1., n.empty((0, 0))))"
    )
    environment = {"HOME": str(tmp_path / "home"), "PATH": os.environ["PATH"]}
    done = subprocess.run([sys.executable, "-c", script], cwd=tmp_path, env=environment, capture_output=True, text=True)
    assert done.stdout == "1.0\n", done.stderr
    assert any(tmp_path.rglob("*.nbi")) == home_is_writable
