"""What a newcomer sees first is short, and all the rest is one flag away."""

import re
from pathlib import Path

import oracle
import pytest

import tailcert
from tailcert.cli.commands import PURPOSES

PROBLEM = "--units 6 --theta 20 --risk 0.3 --changes 2"


@pytest.fixture
def terminal(cli, monkeypatch):
    monkeypatch.setenv("COLUMNS", "100")
    return cli


def test_an_answer_takes_six_lines_and_verbose_has_more(terminal):
    for words in (f"design {PROBLEM} -o d.json", "worst-case d.json -o p.json", f"bound {PROBLEM} --nodes 2 -o l.json"):
        brief = terminal(words).out
        assert len(brief.splitlines()) <= 6 and "tight" not in brief
        assert len(brief) != len(terminal(f"{words} --verbose").out) == len(terminal(f"--verbose {words}").out)


@pytest.mark.slow
def test_the_tour_shows_three_jobs_in_thirty_lines(terminal):
    lines = terminal("report --jobs 1").out.splitlines()
    jobs = ["Designs on given buyers", "How well any algorithm could do", "Designs on any buyers"]
    assert len(lines) <= 30 and lines[0].startswith("holds") and [line for line in lines if line in jobs] == jobs
    page = Path("tailcert-report/index.html").read_text("utf-8")
    assert "tight design" not in page
    names = [path.name for path in Path("tailcert-report/proofs").iterdir()]
    assert all(re.search("lower-bound|worst-case|worst-draw|ratio-on-given-buyers", name) for name in names)


def test_a_suite_about_revenue_leads_with_it_and_shows_a_single_ladder_as_a_table(terminal):
    Path("s.toml").write_text(f"""
        designs.ours.file = '{oracle.ROOT / "examples" / "rates.json"}'
        histories.past = {{ generate = "bookings", groups = 5, buyers = 20 }}
        checks = [
            {{ kind = "worst-case", design = "ours" }},
            {{ kind = "backtest", designs = ["ours"], history = "past", pay = "own" }},
        ]""")
    said = terminal("report s.toml -o out --jobs 1").out
    page = Path("out/index.html").read_text("utf-8")
    assert said.index("revenue a period") < said.index("Designs on any buyers")
    assert re.search('<img alt="(.*?)"', page)[1].startswith("Revenue")
    assert "<summary>Prices of ours</summary>" in page and 'alt="Prices of ours' not in page


def test_a_walks_plot_has_dates():
    nights = {f"2025-01-{day:02}": [60 + day, 200] for day in range(1, 13)}
    found = tailcert.fit(nights, tailcert.Problem(2, 50, 400, 0.5, 1), 8, pay="own", window=6, nodes=3)
    labels = [label.get_text() for label in tailcert.plot_out_of_sample(found).axes[0].get_xticklabels()]
    assert (labels[0], labels[-1]) == ("2025-01-07", "2025-01-12")


def test_plot_changes_warns_of_any_other_difference():
    bounds = [tailcert.bound(tailcert.Problem(2, 1, high, 1, changes)) for high, changes in ((4, 0), (5, 1))]
    with pytest.warns(UserWarning, match="differ in high too"):
        tailcert.plot_changes(bounds)


@pytest.mark.parametrize("command", ["", *PURPOSES])
def test_help_has_the_usual_things_first(cli, capsys, command):
    with pytest.raises(SystemExit):
        cli(f"{command} --help")
    text = capsys.readouterr().out
    first = "usual options:" if command else "the main jobs:\n  design"
    assert command == "init" or text.index(first) < text.index("--verbose")


def test_theta_stands_in_for_high_at_every_door(cli):
    problem = tailcert.Problem(units=3, low=2.5, theta=4, risk=1, changes=1)
    assert problem == tailcert.Problem(3, 2.5, 10, 1, 1) and tailcert.Problem(3, theta=4, risk=1, changes=1).low == 1
    assert cli("design --units 3 --low 2.5 --theta 4 --risk 1 --changes 1 --json").json["high"] == 10
    assert cli("design --units 3 --high 9 --theta 4 --risk 1 --changes 1").code == 2
    Path("s.toml").write_text("""
        problem = { units = 3, low = 2.5, theta = 4, risk = 1, changes = 1 }
        designs = { usual = {}, narrow = { high = 5 } }
        instances.some = { generate = "random", buyers = 5 }
        checks = [{ kind = "certify", design = "usual", instance = "some" }, { kind = "worst-case", design = "narrow" }]
        """)
    assert [check["problem"]["high"] for check in cli("report s.toml --jobs 1 --json").json["checks"]] == [10, 5]
