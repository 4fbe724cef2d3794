import json
from pathlib import Path
from typing import NamedTuple

import pytest
from hypothesis import HealthCheck, settings

from tailcert.cli.main import main

settings.register_profile(
    "seeded", derandomize=True, deadline=None, database=None, max_examples=60, suppress_health_check=list(HealthCheck)
)
settings.load_profile("seeded")


class Run(NamedTuple):
    code: int
    out: str
    err: str

    @property
    def json(self):
        return json.loads(self.out)


@pytest.fixture(autouse=True)
def _outside_ci(monkeypatch):
    monkeypatch.delenv("GITHUB_STEP_SUMMARY", raising=False)
    monkeypatch.delenv("COLUMNS", raising=False)


@pytest.fixture
def cli(capsys, tmp_path, monkeypatch):
    """Run a command in a scratch folder. The first argument is split at spaces; the others are passed whole."""
    monkeypatch.chdir(tmp_path)

    def run(words, *more):
        code = main([*words.split(), *map(str, more)])
        result = Run(code, *capsys.readouterr())
        assert code != 4, result.err
        return result

    return run


@pytest.fixture
def data():
    """Public price files that are not distributed with the project."""
    folder = Path(__file__).parents[2] / "shared" / "data"
    if not folder.is_dir():
        pytest.skip("the public price files are not beside the checkout")
    return folder


class Drawn(NamedTuple):
    """What a saved plot shows."""

    lines: list[list[tuple[float, float]]]
    bars: list[float]
    words: str


@pytest.fixture
def plots(monkeypatch):
    """What each plot that a command saves shows, by the name of its file. The file must be a picture too."""
    from matplotlib.text import Text

    import reports.plots

    save = reports.plots.save_plot
    drawn = {}

    def saved(figure, path, **options):
        save(figure, path, **options)
        assert Path(path).read_bytes().startswith((b"\x89PNG", b"<?xml", b"%PDF"))
        lines = [list(map(tuple, line.get_xydata().tolist())) for axes in figure.axes for line in axes.lines]
        bars = [bar.get_height() for axes in figure.axes for group in axes.containers for bar in group]
        drawn[str(path)] = Drawn(lines, bars, " ".join(text.get_text() for text in figure.findobj(Text)))

    monkeypatch.setattr(reports.plots, "save_plot", saved)
    return drawn
