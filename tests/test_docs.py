"""The docs' examples run, and print what the docs show."""

import doctest
import re
import runpy
import shlex
import shutil
from pathlib import Path

import doc_examples
import oracle
import pytest

PAGES = [oracle.ROOT / "README.md", oracle.ROOT / "CONTRIBUTING.md", *sorted((oracle.ROOT / "docs").glob("*.md"))]


def pages_with(marker):
    return pytest.mark.parametrize(
        "page", [page for page in PAGES if marker in page.read_text("utf-8")], ids=lambda page: page.name
    )


@pytest.fixture
def examples(cli):
    shutil.copytree(oracle.ROOT / "examples", Path.cwd(), dirs_exist_ok=True)
    Path("evidence").symlink_to(oracle.ROOT / "evidence")
    return cli


@pages_with("```console")
def test_commands(page, examples, capsys, monkeypatch):
    """What is shown under a command is its whole output, but for the cuts that are marked."""
    monkeypatch.setenv("COLUMNS", str(doc_examples.WIDTH))
    text = page.read_text("utf-8")
    doc_examples.write_files(text)
    has_searched = False
    for command, shown in doc_examples.commands(text):
        program, *words = shlex.split(command, comments=True)
        if program == "python":
            runpy.run_path(*words, run_name="__main__")
            printed = capsys.readouterr().out.splitlines()
        else:
            result = examples("", *words, *(["--jobs", 1] if words[0] == "report" else []))
            assert result.code == command.endswith("# exits 1"), (command, result.err)
            printed = result.out.splitlines()
        # A search repeats itself on one machine, but another processor's rounding can lead it elsewhere.
        has_searched |= "--nodes" in words or words[0] == "report"
        matches = doc_examples.matches_closely if has_searched else doc_examples.matches
        assert matches(shown, printed), "\n".join([command, *printed])


@pytest.mark.parametrize(
    ("printed", "agrees"),
    [
        ("claim  5.31, proven by 130\n ladders\nmore\nwritten  d.json", True),
        ("claim  99, proven by 100 ladders\nmore\nwritten  d.json", False),
        ("claim  5.27, refuted by 100 ladders\nmore\nwritten  d.json", False),
        ("claim  5.27, proven by 3 ladders\nmore\nwritten  d.json", False),
        ("claim  5.27, proven by 100 ladders\nmore\nwritten  d.json and more", False),
        ("note\nclaim  5.27, proven by 100 ladders\nmore\nwritten  d.json", False),
    ],
)
def test_a_search_may_move_the_numbers_a_little_and_the_words_not_at_all(printed, agrees):
    shown = ["claim  5.27, proven by 100 ladders", "...", "written  d.json"]
    assert doc_examples.matches_closely(shown, printed.splitlines()) == agrees


@pages_with("```pycon")
def test_python(page, examples):
    result = doctest.testfile(str(page), module_relative=False, encoding="utf-8")
    assert result.attempted and not result.failed


@pytest.mark.ci_only
@pytest.mark.parametrize("script", sorted((oracle.ROOT / "examples").glob("*.py")), ids=lambda script: script.stem)
def test_the_gallery(script, cli, capsys):
    """Each script asserts what it claims."""
    runpy.run_path(str(script), run_name="__main__")
    assert re.search(r"\d", capsys.readouterr().out)
    assert f"`{script.name}`" in (script.parent / "README.md").read_text("utf-8")


@pages_with("](")
def test_links(page):
    for target, anchor in re.findall(r"\]\(([^)#]*)#?([^)]*)\)", page.read_text("utf-8")):
        linked = page.parent / target if target else page
        assert linked.exists(), target
        if anchor:
            headings = re.findall(r"^#+ (.*)", linked.read_text("utf-8"), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings]


@pytest.mark.ci_only
@pytest.mark.parametrize("name", ["github-workflow.yml", "gitlab-ci.yml"])
def test_the_ci_examples_command(name, cli):
    shutil.copytree(oracle.ROOT / "examples", "examples")
    text = Path("examples", name).read_text()
    assert cli("init").code == 0 and "pip install ." not in text
    assert cli(re.search(r"tailcert (report .*)", text)[1], "--jobs", 1).code == 0
    assert all(Path(path).exists() for path in re.findall(r"tailcert-report/\S*", text))
