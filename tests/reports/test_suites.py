import csv
import json
import os
import re
import shutil
import subprocess
import sys
import time
from pathlib import Path
from xml.etree import ElementTree

import oracle
import pytest

from instances import Problem, synthetic_fares
from reports import plot_changes, plot_prices, plot_slack, plot_stopping, plot_welfare, run_suite, save_plot
from reports.audit.catalogue import STATEMENTS
from reports.suite.report import BUNDLED
from reports.suite.results import Result
from reports.suite.suite_file import read_suite
from verify import bound, certify, check_proof

NASTY = "=1+1 <script>document.title='ran'</script> | *b* $\\frac$ ../up \x1b[31m & [x](y)"
SWEEP = """
[[checks]]
kind = "bound"
units = [2, 3]
changes = [1, 2]
risk = [0.3, 0.6]
theta = [4, 9]
nodes = 4
families = []
"""


def suite_with(folder, checks):
    shutil.copy(oracle.SAMPLES / "design-1.json", folder)
    head = '[designs.steps]\nfile = "design-1.json"\n[instances.few]\nvalues = [1, 2, 4]\n'
    (folder / "suite.toml").write_text(head + checks)
    return folder / "suite.toml"


def check(kind, **keys):
    return f'[[checks]]\nkind = "{kind}"\n' + "".join(f"{key} = {json.dumps(value)}\n" for key, value in keys.items())


@pytest.fixture(scope="module")
def mixed(tmp_path_factory):
    """One check of each verdict, some with a name that tries to be markup."""
    folder = tmp_path_factory.mktemp("mixed")
    shutil.copy(oracle.SAMPLES / "design-2-open.json", folder / "odd.json")
    checks = [
        f'[designs.{json.dumps(NASTY)}]\nfile = "odd.json"\n',
        check("certify", name=NASTY, design=NASTY, instance="few"),
        check("worst-case", name=NASTY, design="steps", claim=5),
        check("worst-case", design=NASTY, claim=oracle.OPEN_CLAIM),
        check("certify", design="steps", instance="few", cliam=2),
        check("bound", units=2, theta=4, risk=0.5, changes=[0, 1], nodes=3),
        check("compare", instance="few", designs=[NASTY], runs=200),
    ]
    return run_suite(suite_with(folder, "".join(checks)), folder / "out", figures=["png"])


def test_one_bad_check_does_not_stop_the_others(mixed):
    checks = json.loads((mixed.folder / "report.json").read_text())["checks"]
    assert [one["verdict"] for one in checks] == [
        "holds",
        "refuted",
        "undecided",
        "bad input",
        "holds",
        "holds",
        "holds",
    ]
    assert mixed.exit_code == 1 and "check 4: unknown key 'cliam'; did you mean 'claim'" in checks[3]["message"]
    proven = [measure for one in checks for measure in one["measures"] if measure["basis"] == "proven"]
    assert len(proven) > 20 and all((mixed.folder / measure["proof"]).is_file() for measure in proven)


def test_junit(mixed):
    cases = ElementTree.parse(mixed.folder / "junit.xml").findall(".//testcase")
    assert len({case.get("name") for case in cases}) == 7
    assert "the claim 5 is false" in cases[1].find("failure").text
    assert [case.find("error") is not None for case in cases[:4]] == [False, False, True, True]


def test_names_stay_text(mixed):
    for name in ("index.html", "report.md"):
        text = (mixed.folder / name).read_text()
        assert "<script" not in text and "\x1b" not in text and "document.title" in text
    assert "[x](y)" not in text and "\\|" in text
    cells = [cell for row in csv.reader((mixed.folder / "results.csv").read_text().splitlines()) for cell in row]
    assert not any(cell.startswith("=") for cell in cells) and any(cell.startswith("'=1+1") for cell in cells)
    assert all(re.fullmatch(r"[a-z0-9.-]+", path.name) for path in mixed.folder.rglob("*"))


@pytest.mark.parametrize("width", [1280, 390])
def test_the_page_in_a_browser(mixed, tmp_path, width):
    browser = next(filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), None)
    if browser is None:
        pytest.skip("no Chromium")
    (
        tmp_path / "frame.html"
    ).write_text(f"""<iframe width="{width}" src="{(mixed.folder / "index.html").as_uri()}" onload="
        const page = this.contentDocument, images = [...page.images];
        document.body.textContent = JSON.stringify({{
            title: page.title, verdict: page.querySelector('#verdict').innerText, images: images.length,
            drawn: images.every(image => image.naturalWidth > 0), scripts: page.scripts.length,
            overflow: page.documentElement.scrollWidth - page.documentElement.clientWidth,
            links: [...page.links].map(link => link.getAttribute('href'))}})"></iframe>""")
    flags = (
        "--headless --disable-gpu --no-first-run --disable-background-networking "
        "--disable-component-update --disable-sync"
    )
    flags += " --allow-file-access-from-files --dump-dom" + " --no-sandbox" * (os.geteuid() == 0)
    command = [browser, *flags.split(), f"--user-data-dir={tmp_path / 'profile'}", (tmp_path / "frame.html").as_uri()]
    dom = subprocess.run(command, capture_output=True, text=True, timeout=120).stdout
    seen = json.loads(re.search(r"<body>(.*)</body>", dom, re.DOTALL)[1])
    assert seen["title"].startswith("refuted") and "the claim 5 is false" in seen["verdict"]
    assert seen["images"] >= 8 and seen["drawn"] and seen["scripts"] == 0 and seen["overflow"] <= 0
    assert seen["links"] and all((mixed.folder / link).is_file() for link in seen["links"])


@pytest.mark.ci_only
def test_starter_suite_summary_and_regression(cli, monkeypatch):
    Path("summary.md").write_text("earlier step\n")
    monkeypatch.setenv("GITHUB_STEP_SUMMARY", "summary.md")
    assert (cli("init").code, cli("report suite.toml --jobs 1 -o out").code) == (0, 0)
    assert Path("summary.md").read_text().startswith("earlier step\n\n# Pricing checks")
    assert "also an input" in cli("report suite.toml -o out --earlier out/report.json").err
    shutil.copy("out/report.json", "before.json")
    again = cli("report suite.toml --jobs 1 -o out --earlier before.json --json").json
    assert (again["verdict"], again["resumed"]) == ("holds", 3)
    Path("suite.toml").write_text(
        Path("suite.toml").read_text().replace('"tight"', '"deterministic"').replace("1.4", "1.01")
    )
    worse = cli("report suite.toml --jobs 1 -o out --earlier before.json")
    assert worse.code == 1 and "REFUTED no regression" in worse.out and "above max_gap = 1.01" in worse.out


def test_a_damaged_proof_is_written_anew(tmp_path):
    suite = suite_with(tmp_path, check("worst-case", design="steps"))
    assert [run_suite(suite, tmp_path / "out").resumed for _ in range(2)] == [0, 1]
    proof = min((tmp_path / "out" / "proofs").glob("*--steps-worst-case--*"))
    proof.write_text(proof.read_text().replace('"bound": 6', '"bound": 5'))
    assert run_suite(suite, tmp_path / "out").resumed == 0 and check_proof(proof).verdict == "holds"
    (tmp_path / "design-1.json").write_text(
        (tmp_path / "design-1.json").read_text().replace('"claim": 6', '"claim": 5')
    )
    assert run_suite(suite, tmp_path / "out").verdict == "refuted"


def wait_for_records(folder, count, process):
    for _ in range(3000):
        if len(list(folder.glob("resume/*.txt"))) >= count:
            return
        assert process.poll() is None
        time.sleep(0.05)
    raise AssertionError("no check finished")


@pytest.fixture(scope="module")
def sweep(tmp_path_factory):
    suite = tmp_path_factory.mktemp("sweep") / "suite.toml"
    suite.write_text(SWEEP)
    report = run_suite(suite, suite.parent / "out")
    assert len(report.document()["checks"]) == 12 and len(report.document()["notes"]) == 4
    return suite, (report.folder / "results.csv").read_text()


@pytest.mark.ci_only
def test_a_killed_sweep_resumes(sweep, tmp_path):
    with subprocess.Popen(
        [Path(sys.executable).with_name("tailcert"), "report", sweep[0], "-o", tmp_path, "--jobs", "2"]
    ) as run:
        wait_for_records(tmp_path, 2, run)
        run.kill()
    assert 2 <= run_suite(sweep[0], tmp_path).resumed < 12
    assert (tmp_path / "results.csv").read_text() == sweep[1]


@pytest.mark.ci_only
def test_a_dask_cluster_survives_a_killed_worker(sweep, tmp_path):
    pytest.importorskip("distributed")
    dask, file, started = Path(sys.executable).with_name("dask"), tmp_path / "scheduler.json", []

    def start(*command):
        started.append(subprocess.Popen(command, cwd=tmp_path, stderr=subprocess.DEVNULL, stdout=subprocess.DEVNULL))
        return started[-1]

    try:
        local = (
            "--host",
            "127.0.0.1",
            "--no-dashboard",
            "--dashboard-address",
            "127.0.0.1:0",
            "--scheduler-file",
            file,
        )
        start(dask, "scheduler", "--port", "0", *local)
        doomed = start(dask, "worker", "--no-nanny", "--nthreads", "1", *local)
        for _ in range(1200):
            if file.exists() and file.read_text().endswith("}"):
                break
            time.sleep(0.05)
        run = start(
            dask.with_name("tailcert"),
            "report",
            sweep[0],
            "-o",
            "out",
            "--scheduler",
            json.loads(file.read_text())["address"],
        )
        wait_for_records(tmp_path / "out", 2, run)
        doomed.kill()
        assert len(list(tmp_path.glob("out/resume/*.txt"))) < 12
        start(dask, "worker", "--no-nanny", "--nthreads", "1", *local)
        assert run.wait(240) == 0
    finally:
        for process in started:
            process.kill()
            process.wait()
    assert (tmp_path / "out" / "results.csv").read_text() == sweep[1]


@pytest.mark.ci_only
@pytest.mark.parametrize("row", STATEMENTS)
def test_the_audit(row):
    STATEMENTS[row].examine(result := Result(row, "audit"), synthetic_fares() if STATEMENTS[row].on_instance else None)
    assert result.verdict == "holds" and re.search(r"\d", result.message), result.message
    assert ("synthetic instance:" in result.message) == STATEMENTS[row].on_instance


@pytest.mark.parametrize("name", ["default", "paper", "starter", "table-1"])
def test_bundled_suites_read_cleanly_and_mark_synthetic_data(name):
    suite = read_suite(BUNDLED / f"{name}.toml")
    assert not suite.notes and not any(task.error for task in suite.tasks)
    assert all(
        "synthetic" in task.name for task in suite.tasks if (task.buyers or task.history) and task.kind != "audit"
    )


def test_the_sample_suite_and_report_of_format_1(tmp_path):
    report = run_suite(oracle.SAMPLES / "suite-1.toml", tmp_path, earlier=oracle.SAMPLES / "report-1.json")
    *checks, regression = report.document()["checks"]
    assert [check["verdict"] for check in checks] == ["holds"] * 4
    # The design with a tick now has a better worst case, and a slightly lower CVaR on this one instance.
    worse = [sentence.split(" went")[0] for sentence in regression["message"].split("; ")]
    assert worse == ["comparison on all: cvar of built", "comparison on all: ratio of built"]


@pytest.mark.parametrize(("ending", "magic"), [("svg", b"<?xml"), ("pdf", b"%PDF"), ("png", b"\x89PNG")])
def test_plots_from_python(tmp_path, ending, magic):
    found = certify(oracle.STEPS, [1, 2, 4])
    bounds = [bound(Problem(2, 1, 4, 1, changes), values=[1, 2, 4]) for changes in (0, 1)]
    stopping = plot_stopping({"_" + NASTY: oracle.STEPS})
    assert max(stopping.axes[0].lines[0].get_ydata()) == pytest.approx(6) and len(stopping.legends[0].texts) == 1
    for figure in (
        stopping,
        plot_prices(oracle.STEPS, NASTY),
        plot_prices(oracle.MIXED),
        plot_stopping({"mixed": oracle.MIXED}),
        plot_slack(certify(oracle.MIXED, [1, 2, 4])),
        plot_slack(found),
        plot_welfare({"a": found.distribution}, 0.5),
        plot_changes(bounds),
    ):
        save_plot(figure, tmp_path / f"plot.{ending}")
        assert (tmp_path / f"plot.{ending}").read_bytes().startswith(magic)
