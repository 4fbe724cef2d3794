import inspect
import math
import re
import sys
from decimal import Decimal
from functools import cache
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import oracle
import pytest

import tailcert
from tailcert import InputError, Problem

DESIGN = oracle.SAMPLES / "design-1.json"
PROOF = oracle.SAMPLES / "proof-1-worst-case.json"
PROBLEM = Problem(2, 1, 4, 1, 1)


@cache
def calls():
    """One good call of each public name that takes arguments from users."""
    certificate = tailcert.certify(DESIGN, [1, 2, 4])
    return {
        "Design": (1, 4, 0.5, oracle.STEPS.levels),
        "Distribution": (np.array([0.0, 1.0]), np.array([1.0])),
        "prophet": (1, 2, 0),
        "plot_prophet": (tailcert.prophet(1, 2, 0),),
        "Guard": (PROBLEM, 9),
        "Instance": (np.array([1.0]),),
        "Ladder": (1, [(1, 1)]),
        "Mixture": (1, 4, 0.5, oracle.MIXED.ladders),
        "as_history": ({"g": ["a"], "v": [1]}, "g"),
        "backtest": ({"a": [1, 2]}, {"ours": DESIGN}),
        "fit": ({"a": [1, 2]}, PROBLEM, 1),
        "plot_backtest": (tailcert.backtest({"a": [1, 2]}, problem=PROBLEM),),
        "plot_out_of_sample": (tailcert.fit({"1": [1, 2], "2": [2]}, PROBLEM, 9, holdout=0.5, pay="own", nodes=2),),
        "write_checker": ("check.pyz",),
        "write_coq": (tailcert.worst_case(oracle.MIXED).proof, "coq"),
        "plot_trade_off": ([tailcert.fit({"a": [1, 2]}, PROBLEM, 1)],),
        "read_history": ("market.csv", "Origin"),
        "synthetic_history": (1, 2, 3, 4),
        "frontier": (Problem(1, 1, 1, 0.5, 0),),
        "plot_frontier": (tailcert.frontier(Problem(1, 1, 1, 0.5, 0), nodes=1),),
        "plot_profile": ({"a": tailcert.build_design(PROBLEM)},),
        "trade_off": ({"a": [1]}, Problem(1, 1, 1, 1, 0)),
        "as_mixture": (DESIGN,),
        "booking_limits": (oracle.MIXED.restated(classes=[1, 2]), 0.5),
        "Level": (1, [(0, 1), (1, 1)]),
        "Mechanism": (DESIGN, 0.5),
        "Policy": (PROBLEM, lambda seed, answers: 1),
        "Problem": (2, 1, 4, 0.5, 1),
        "Proof": ({},),
        "Reading": (),
        "as_instance": ([1, 2],),
        "attack": (DESIGN,),
        "best_found": (PROBLEM, [1, 2], 1),
        "bound": (Problem(1, 1, 2, 0.5, 0),),
        "build_design": (PROBLEM,),
        "certify": (DESIGN, [1, 2]),
        "check_about": (PROOF, DESIGN, [1, 2]),
        "check_proof": (PROOF,),
        "compare": (PROBLEM, [1, 2], {"ours": DESIGN}),
        "design_from_functions": (1, 4, 0.5, [(1, 1)]),
        "draw_seed": (),
        "evaluate": (DESIGN, [1, 2]),
        "explain": (tailcert.bound(PROBLEM, values=[1, 2]).proof,),
        "plot_explanation": (tailcert.explain(tailcert.bound(PROBLEM, values=[1, 2])),),
        "export_models": ("models",),
        "game_graph": (1, 1, 0),
        "plot_changes": ([tailcert.bound(PROBLEM, values=[1, 2])],),
        "plot_prices": (DESIGN,),
        "plot_slack": (certificate,),
        "plot_stopping": ({"ours": DESIGN},),
        "plot_welfare": ({"ours": certificate.distribution}, 0.5),
        "price_ladder": (DESIGN, 0.5),
        "random_instance": (1, 2, 3),
        "read_buyers": (oracle.SAMPLES / "buyers.csv",),
        "read_db1b": ("market.csv",),
        "read_design": (DESIGN,),
        "read_proof": (PROOF,),
        "reserve_bound": (PROBLEM, [1, 1]),
        "run_suite": ("suite.toml",),
        "save_plot": (tailcert.plot_prices(DESIGN), "plot.svg"),
        "stage_values": (1, 4, 3),
        "staged_instance": (1, [1, 2]),
        "synthetic_fares": (),
        "witness_buyers": (DESIGN, tailcert.worst_case(DESIGN)),
        "worst_case": (DESIGN,),
        "write_buyers": ([1, 2], "buyers.csv"),
        "write_design": (DESIGN, "design.json"),
        "write_proof": (PROOF, "proof.json"),
    }


def has_section(thing, title):
    return f"\n{title}\n---" in inspect.getdoc(thing)


TAKING_ARGUMENTS = [name for name in tailcert.__all__ if has_section(getattr(tailcert, name), "Parameters")]
TAKE_ANYTHING = {"name", "fresh"}  # a label, and a truth value


def call(function, arguments):
    result = function(**arguments)
    if hasattr(result, "__enter__"):
        with result:
            pass


@pytest.mark.parametrize("name", TAKING_ARGUMENTS)
def test_a_wrong_type_is_an_input_error(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("market.csv").write_text("Origin,MktFare\nJFK,5\n")
    Path("suite.toml").write_text('checks = [{ kind = "unknown" }]')
    function = getattr(tailcert, name)
    signature = inspect.signature(function)
    good = signature.bind(*calls()[name]).arguments
    call(function, good)
    for parameter in signature.parameters.keys() - TAKE_ANYTHING:
        for wrong in (object(), [object()], 1j):
            with pytest.raises(InputError):
                call(function, good | {parameter: wrong})
                pytest.fail(f"{parameter} took {wrong}")


@pytest.mark.parametrize("name", tailcert.__all__)
def test_a_public_name_is_documented(name):
    thing = getattr(tailcert, name)
    text = inspect.getdoc(thing)
    assert has_section(thing, "Examples") and ">>> " in text
    assert f"`{name}" in (oracle.ROOT / "docs" / "python.md").read_text("utf-8")
    if isinstance(thing, type) and issubclass(thing, Exception):
        return
    signature = inspect.signature(thing)
    listed = {word for names in re.findall(r"^([\w, ]+) : ", text, re.MULTILINE) for word in names.split(", ")}
    assert {parameter for parameter in signature.parameters if not parameter.startswith("_")} <= listed
    assert has_section(thing, "Raises") or has_section(thing, "Attributes")
    if inspect.isfunction(thing) and signature.return_annotation is not None:
        assert has_section(thing, "Returns") or has_section(thing, "Yields")


@cache
def results():
    design = tailcert.build_design(Problem(300, 1, 100, 0.3, 299))
    buyers = tailcert.as_instance(np.linspace(1, 100, 3000), "<b>&")
    certificate = tailcert.certify(design, buyers)
    return [
        design,
        design.levels[-1],
        design.problem,
        oracle.MIXED,
        tailcert.synthetic_history(1, 4, 30, 4),
        tailcert.backtest({"a": [1, 2]}, problem=PROBLEM),
        tailcert.fit({"a": [1, 2]}, PROBLEM, 1),
        oracle.MIXED.ladders[0],
        buyers,
        certificate,
        certificate.proof,
        certificate.distribution,
        tailcert.check_proof(PROOF),
        tailcert.worst_case(DESIGN),
        tailcert.attack(DESIGN, trials=5),
        tailcert.Mechanism(DESIGN),
        tailcert.price_ladder(DESIGN, 0.5),
        tailcert.bound(PROBLEM, values=[1, 2]),
        tailcert.best_found(PROBLEM, [1, 2], 2),
        tailcert.compare(PROBLEM, [1, 2], {"<script>": DESIGN}, baselines=[]),
    ]


def test_results_show_themselves():
    for result in results():
        assert 10 < len(repr(result)) < 200
        page = ElementTree.fromstring(result._repr_html_())
        assert page.findall(".//td") and len(result._repr_html_()) < 8000
        assert not page.findall(".//script") and not page.findall(".//b")
        assert list(result.to_frame().columns) == list(result.to_dict())


def test_tables_hold_the_figures():
    frame = tailcert.evaluate(DESIGN, [1, 2, 4]).to_frame()
    assert frame[["probability", "welfare"]].values.tolist() == [[0.5, 3], [0.5, 5]]
    assert tailcert.worst_case(DESIGN).to_dict()["upper"] == Decimal(6)
    assert tailcert.worst_case(DESIGN).to_frame()["upper"].dtype == float


def test_without_pandas_the_error_says_what_to_do(monkeypatch):
    monkeypatch.setitem(sys.modules, "pandas", None)
    with pytest.raises(ImportError, match="pip install pandas"):
        PROBLEM.to_frame()


def test_quantile_takes_a_list():
    welfare = tailcert.evaluate(DESIGN, [1, 2, 4])
    assert welfare.quantile([0.5, Decimal("0.51"), 1]).tolist() == [3, 5, 5]
    assert welfare.quantile(np.float64(0.5)) == 3
    for wrong in ([0.5, 2], "half", None, math.nan):
        with pytest.raises(InputError, match="probability"):
            welfare.quantile(wrong)
