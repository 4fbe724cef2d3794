import importlib
import subprocess
import sys

import pytest

import tailcert

PACKAGES = ("instances", "lp_models", "verify", "reports")


def python(*words, cwd=None):
    return subprocess.run([sys.executable, *words], cwd=cwd, capture_output=True, text=True)


def test_it_offers_every_public_name():
    modules = list(map(importlib.import_module, PACKAGES))
    assert tailcert.__all__ == sorted(name for module in modules for name in module.__all__)
    for module in modules:
        assert set(module.__all__) <= set(dir(module)) & set(dir(tailcert))
        assert all(getattr(tailcert, name) is getattr(module, name) for name in module.__all__)
    assert not hasattr(tailcert, "no_such_name")


def test_importing_it_loads_nothing_heavy():
    loaded = python("-c", "import sys, tailcert; dir(tailcert); print(*sys.modules)").stdout.split()
    assert "tailcert" in loaded and not {"numpy", "gmpy2", *PACKAGES} & set(loaded)


def test_it_runs_as_a_module():
    assert python("-m", "tailcert", "--version").stdout == f"tailcert {tailcert.__version__}\n"


@pytest.mark.parametrize(
    ("file", "name"),
    [("verify.py", "certify"), ("instances.py", "certify"), ("reports/__init__.py", "run_suite")],
)
def test_a_file_that_hides_a_package_is_named(tmp_path, file, name):
    (tmp_path / file).parent.mkdir(exist_ok=True)
    (tmp_path / file).write_text("raise SystemExit('it ran')")
    script = python("-c", f"import tailcert; tailcert.{name}", cwd=tmp_path)
    assert f"ImportError: {tmp_path / file} hides" in script.stderr
    command = python("-m", "tailcert", "--version", cwd=tmp_path)
    assert command.returncode == 2 and command.stderr.startswith(f"tailcert: error: {tmp_path / file} hides")


def test_a_hidden_package_does_not_disturb_those_below_it(tmp_path):
    (tmp_path / "reports.py").touch()
    assert python("-c", "import tailcert; print(tailcert.certify.__name__)", cwd=tmp_path).stdout == "certify\n"
