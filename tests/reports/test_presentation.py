"""What people read: sentences, short figures, LaTeX and the terminal."""

import re
import shutil
import subprocess
from decimal import Decimal
from fractions import Fraction
from pathlib import Path

import oracle
import pytest
from hypothesis import given
from hypothesis import strategies as st
from rich.cells import cell_len

from reports import plot_prices, plot_stopping, run_suite, save_plot
from reports.audit.catalogue import STATEMENTS
from reports.audit.findings import FINDINGS
from reports.output.page import page
from reports.output.tables import headline
from reports.suite.results import Result
from reports.terminal import tabulated
from reports.text import share_of_best, short_figure

NAME = r"50% & $_{x} \ δ ≥ [1]"
SUITE = f"""
problem = {{ units = 2, low = 1, high = 4, risk = 0.5, changes = 1 }}
designs.'{NAME}'.file = "design-1.json"
instances.few.values = [1, 2, 4]
checks = [
    {{ kind = "worst-case", design = '{NAME}', claim = 5.99999 }},
    {{ kind = "bound", values = [1, 2, 4], nodes = 20, families = ["paper"] }},
    {{ kind = "compare", instance = "few", designs = ['{NAME}'], runs = 100 }},
]
"""


@pytest.fixture(scope="module")
def report(tmp_path_factory):
    folder = tmp_path_factory.mktemp("presented")
    shutil.copy(oracle.SAMPLES / "design-1.json", folder)
    (folder / "suite.toml").write_text(SUITE, "utf-8")
    return run_suite(folder / "suite.toml", folder / "out", figures=["pdf"])


@given(st.decimals("1e-6", "1e12", places=9).filter(bool))
def test_a_short_figure_stays_a_bound(number):
    lower, upper = (Decimal(short_figure(number, side)) for side in ("lower", "upper"))
    assert number * Decimal("0.999") <= lower <= number <= upper <= number * Decimal("1.001")
    lower, upper = (Fraction(share_of_best(number, side).rstrip("%")) for side in ("lower", "upper"))
    assert lower <= 100 / Fraction(number) <= upper


def test_the_page_opens_with_the_verdict_and_a_picture_and_then_small_tables(report):
    """The design's worst case is 6, and the game's value is just under 8/3."""
    text = (report.folder / "index.html").read_text("utf-8")
    parts = [
        "refuted: of 3 checks",
        "<figure>",
        "For 2 units, values from 1 to 4, at most 1 price change, risk 0.5.",
        "16.6%",
        "no algorithm is below",
        "Lower is better",
        "In detail",
    ]
    assert sorted(parts, key=text.index) == parts
    assert len(re.sub("<[^>]*>", " ", text[text.index("<body>") : text.index("<figure>")]).split()) <= 120
    captions = re.findall(r"<figcaption>.*</strong>(.*)</figcaption>", text)
    assert len(captions) == text.count("<figure>") > 1 and all(len(caption) > 60 for caption in captions)


def test_tables_are_short_but_keep_a_failed_claim_and_the_exact_figure(report):
    lower = next(one["value"] for one in report.document()["checks"][1]["measures"] if one["name"] == "lower")
    text = (report.folder / "index.html").read_text("utf-8")
    assert re.search(rf'"figure">{str(lower)[:5]}<.*\s*<small>{lower} <a href="proofs/', text)
    assert '"figure">5.99999<' in text
    lines = report.lines(verbose=True)
    lines = lines[lines.index("suite, in detail") :]
    heading = next(line for line in lines if "algorithm  " in line)
    assert re.fullmatch(r"  algorithm +price changes +mean +CVaR +ratio +proven at most", heading)
    assert [line.split()[1] for line in lines if re.match(r"  [rd]-", line)] == ["0", "1", "1"]


def test_every_table_and_figure_is_latex_too(report):
    tables, figures = (sorted(report.folder.glob(f"{part}/*.tex")) for part in ("tables", "figures"))
    assert (
        len(tables) == (report.folder / "index.html").read_text("utf-8").partition("In detail")[2].count("<table>") == 4
    )
    for_a_paper = tables[0].read_text("utf-8")
    assert re.search(r"units & values & risk & .*changes} & lower & upper \\\\", for_a_paper)
    assert re.search(r"\\caption{(.*?)}", for_a_paper)[1].count(". ") == 1
    assert all(
        rule in path.read_text("utf-8") for path in tables for rule in (r"\toprule", r"\midrule", r"\bottomrule")
    )
    assert r"50\% \& \$\_\{x\} \textbackslash{} $\delta$ $\geq$ {[}1{]}" in tables[-1].read_text("utf-8")
    assert figures and all(path.with_suffix(".pdf").read_bytes().startswith(b"%PDF") for path in figures)


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="no LaTeX")
def test_the_latex_compiles_and_fits_the_page(report):
    inputs = "".join(rf"\input{{{path}}}\clearpage" for path in sorted(report.folder.glob("*/*.tex")))
    preamble = r"\documentclass{article}\usepackage{booktabs,graphicx}"
    folder = report.folder / "figures"
    (folder / "paper.ltx").write_text(rf"{preamble}\begin{{document}}{inputs}\end{{document}}")
    done = subprocess.run(["pdflatex", "-halt-on-error", "paper.ltx"], cwd=folder, capture_output=True, input=b"")
    assert done.returncode == 0 and b"Overfull" not in done.stdout, done.stdout[-2000:]


def test_a_plot_can_be_saved_without_its_title(tmp_path):
    figure = plot_prices(oracle.STEPS, "mine")
    for titles in (False, True):
        save_plot(figure, tmp_path / "plot.svg", titles=titles)
        assert ("Prices of mine" in (tmp_path / "plot.svg").read_text()) == titles


def test_a_series_that_would_hide_another_shares_its_line():
    figure = plot_stopping({"one": oracle.STEPS, "same": oracle.STEPS, "other": oracle.MIXED})
    assert [text.get_text().strip() for text in figure.legends[0].texts] == ["one ≈ same", "other"]


def test_an_audit_leads_with_what_is_confirmed_corrected_and_improved():
    results = [Result(name, "audit", finding=FINDINGS[row.sort][0]) for name, row in STATEMENTS.items()]
    document = {"title": "", "verdict": "holds", "notes": [], "versions": {}, "checks": [r.document() for r in results]}
    assert headline(document).startswith("The paper, audited: 11 confirmed, 11 corrected, 5 improved")
    cards = dict(re.findall(r'class="box (\w+)">\s*<h3>(.*?)</ul>', page(document, results, [], []), re.DOTALL))
    assert "Theorem 1" in cards["good"] and "One seed is not optimal" in cards["better"]
    assert "Lemma 3" in cards["mended"] and "Lemma 4" in cards["mended"] and "Lemma 3" not in cards["good"]


@pytest.mark.parametrize("width", [24, 40, 200])
def test_a_table_fits_the_terminal_and_loses_nothing(width, monkeypatch):
    monkeypatch.setenv("COLUMNS", str(width))
    rows = [
        ("the design", "worst case", "a note"),
        ("東京 大阪", "10.28", "[b]some words[/b] here"),
        ("x", "9.753", "y"),
    ]
    lines = tabulated(rows)
    assert max(map(cell_len, lines)) <= width
    assert all(word in "".join(lines) for row in rows for cell in row for word in cell.split())
    if width > 24:  # a narrower table becomes a list for each row
        assert len({cell_len(line.partition(".")[0]) for line in lines if "." in line}) == 1


def test_a_whole_report_fits_the_terminal(report, cli, monkeypatch):
    monkeypatch.setenv("COLUMNS", "60")
    result = cli("report --jobs 1", report.folder.parent / "suite.toml", "-o", shutil.copytree(report.folder, "out"))
    assert result.code == 1 and max(map(cell_len, result.out.splitlines())) <= 60


@pytest.mark.parametrize(
    ("words", "says"),
    [
        ("certfy", "did you mean 'certify'"),
        ("design --unit 2 --risk 1", "did you mean --units"),
        ("design --units 2 --risk 1 --time_limit=5", "did you mean --time-limit"),
        ("bound -risk 1", "did you mean --risk"),
        ("ladder d.json --witness w", "it belongs to worst-case"),
        ("--vresion", "did you mean --version"),
    ],
)
def test_a_misspelling_gets_a_suggestion(cli, words, says):
    result = cli(words)
    assert result.code == 2 and says in result.err


def test_help_shows_what_is_required(cli, capsys):
    with pytest.raises(SystemExit):
        cli("bound --help")
    usage, *_ = (text := capsys.readouterr().out).split("\n\n")
    assert "--units K --risk DELTA --changes N" in usage and "--gap" not in usage and "(required)" in text


def test_a_commands_table_as_latex(cli):
    cli("table --units 4 --risk 0.5 --changes 1 --latex t.tex")
    assert re.search(r"\\midrule\n +0\.5 & 1 & [0-9.]+ &", Path("t.tex").read_text())
