"""`certify`, `worst-case` and `compare`."""

from argparse import Namespace
from typing import Any

from instances.documents import located
from instances.files import protect
from instances.instance import Instance
from instances.reading.buyers import write_buyers
from reports.terminal import tabulated
from reports.text import counted, figure, short_figure
from reports.verdicts import EXIT_CODES
from tailcert.cli.answer import Answer, labelled
from tailcert.cli.exports import latex_path, write_latex, write_plot
from tailcert.cli.inputs import buyers_from, problem_like, require_plot_format
from verify.comparing.baselines import BASELINES, compare
from verify.designs.design import Design
from verify.designs.files import read_design
from verify.every_instance.adversary import attack
from verify.every_instance.guarantee import WorstCase, worst_case
from verify.every_instance.witness import witness_buyers
from verify.one_instance.certificate import Certificate, certify
from verify.proofs import write_proof

_CERTIFIED = (
    "verdict",
    "claim",
    "buyers",
    "optimum",
    "mean",
    "cvar",
    "ratio",
    "ropd_lp",
    "ropd_rule",
    "offline_dual",
    "tightest_buyer",
    "lemma_1",
    "lemma_2",
    "tail_seeds",
    "reason",
    "not_applicable",
)
_WORST_CASE = ("verdict", "claim", "lower", "upper", "stop", "irregularity", "reason", "theorem", "not_applicable")
_ONE_POINT = 1e-6  # sides that agree within this share are shown as one worst case
_SHOWN_STRETCHES = 6


def _ropd_rows(found: Certificate, buyers: Instance) -> list[tuple[str, object]]:
    best = ("R-OPD LP", f"{figure(found.ropd_lp)} (the best certificate; floating point)")
    if found.tightest_buyer is None:
        return [best, ("R-OPD rule", f"does not apply: {found.not_applicable}")]
    return [
        best,
        ("R-OPD rule", f"{figure(found.ropd_rule)} (the paper's updates; floating point)"),
        ("tightest", f"buyer {found.tightest_buyer}, of value {buyers.exact(found.tightest_buyer - 1)}"),
        ("Lemma 1", "holds at the simulated seeds" if found.lemma_1 else "fails"),
        ("Lemma 2", "holds" if found.lemma_2 else "fails: seeds differ by more than one exhausted level"),
    ]


def _interval_rows(design: Design, found: WorstCase) -> list[tuple[str, object]]:
    if found.buyers is not None:
        where = f"{len(found.buyers)} buyers who are not staged"
    elif found.stop > float(design.low) and design.problem.classes is None:
        where = f"staged buyers who stop just below {found.stop:.9g}"
    else:
        where = f"staged buyers who stop at {found.stop:.9g}"
    rows: list[tuple[str, object]] = [("lower", f"{figure(found.lower, 'lower', 12)}, on {where}")]
    if found.upper is None:
        return [*rows, ("upper", "infinite")]
    rows.append(("upper", f"{found.upper}, by the floor theorem" if found.theorem == "floor" else found.upper))
    if float(found.upper / found.lower) > 1 + _ONE_POINT:
        interval = f"[{figure(found.lower, 'lower')}, {figure(found.upper, 'upper')}]"
        rows.append(("interval", f"the worst case lies in {interval}; --adversary may raise the lower side"))
    return [*rows, ("not regular", found.irregularity)]


def certify_command(arguments: Namespace) -> Answer:
    protect([arguments.output], [arguments.design, arguments.instance])
    design = read_design(arguments.design)
    claim = design.claimed(arguments.claim)
    buyers = buyers_from(arguments.instance, arguments, design.low, design.high, design.problem.classes)
    has_ropd = not getattr(arguments, "no_ropd", False)
    found = certify(design, buyers, claim, ropd=has_ropd)
    if arguments.output:
        write_proof(found.proof, arguments.output)
    tail = ", ".join(f"[{start:.9g}, {end:.9g}]" for start, end in found.tail_seeds[:_SHOWN_STRETCHES])
    more = len(found.tail_seeds) - _SHOWN_STRETCHES
    dual = f" (offline dual LP: {figure(found.offline_dual, digits=10)})"
    lines = labelled(
        ("read", buyers.summary()),
        ("optimum", figure(found.optimum, digits=10) + (dual if has_ropd else "")),
        ("mean", figure(found.mean, digits=10)),
        ("CVaR", f"{figure(found.cvar, digits=10)} at risk {design.risk}"),
        ("tail seeds", f"{tail} and {more} more stretches" if more > 0 else tail),
        ("ratio", figure(found.ratio, digits=10)),
        *(_ropd_rows(found, buyers) if has_ropd else []),
        ("claim", claim),
        ("proof", arguments.output),
        (found.verdict, found.reason),
    )
    least, most = buyers.extremes()
    read = buyers.origin.document() | {"least": least, "most": most}
    keys = {key: getattr(found, key) for key in _CERTIFIED} | {"bound": found.proof.bound, "read": read}
    return Answer(keys, lines, EXIT_CODES[found.verdict])


def worst_case_command(arguments: Namespace) -> Answer:
    protect([arguments.output, arguments.witness], [arguments.design])
    design = read_design(arguments.design)
    claim = design.claimed(arguments.claim)
    with located(arguments.design):
        found = worst_case(design, claim)
    keys: dict[str, Any] = {}
    searched = written = None
    if arguments.adversary is not None:
        attacked = attack(design, found, trials=arguments.adversary, seed=arguments.seed)
        found = attacked.worst_case or found
        keys["adversary"] = attacked.ratio
        searched = (
            f"reached {figure(attacked.ratio, 'lower')} in {attacked.trials} trials, with {len(attacked.buyers)} buyers"
        )
    keys |= {key: getattr(found, key) for key in _WORST_CASE}
    if arguments.output:
        write_proof(found.proof, arguments.output)
    if arguments.witness:
        write_buyers(buyers := witness_buyers(design, found), arguments.witness)
        written = f"{arguments.witness}, {len(buyers)} synthetic buyers"
    lines = labelled(
        *_interval_rows(design, found),
        ("claim", claim),
        ("adversary", searched),
        ("witness", written),
        ("proof", arguments.output),
        (found.verdict, found.reason),
    )
    return Answer(keys, lines, EXIT_CODES[found.verdict])


def compare_command(arguments: Namespace) -> Answer:
    protect([arguments.plot, latex_path(arguments)], [arguments.instance, *arguments.designs])
    designs = {path: read_design(path) for path in arguments.designs}
    require_plot_format(arguments.plot)
    problem = problem_like(arguments, next(iter(designs.values()), None))
    buyers = buyers_from(arguments.instance, arguments, problem.low, problem.high, problem.classes)
    baselines = BASELINES if arguments.baselines is None else [name for name in arguments.baselines if name != "none"]
    outcomes = compare(problem, buyers, designs, baselines=baselines, runs=arguments.runs, seed=arguments.seed)
    if arguments.plot:
        from reports.plots import plot_welfare

        curves = {f"{one.label}, {counted(one.changes or 0, 'change')}": one.distribution for one in outcomes}
        write_plot(arguments, plot_welfare(curves, float(problem.risk), buyers.origin.name))
    rows = [("algorithm", "changes", "mean", "CVaR", "OPT / CVaR", "basis")]
    for one in outcomes:
        spread = " to ".join(figure(end, digits=5) for end in one.cvar_interval or ())
        basis = (
            f"estimate from {arguments.runs} runs, seed {arguments.seed}; CVaR {spread} (95%)"
            if one.estimate
            else "exact"
        )
        figures = (short_figure(one.mean), short_figure(one.cvar), short_figure(one.ratio, "upper"))
        rows.append((one.name, str(one.changes), *figures, basis))
    write_latex(arguments, f"Designs and baselines on {buyers.origin.name}", f"At risk {problem.risk}.", rows)
    names = ("name", "changes", "mean", "cvar", "ratio", "estimate", "mean_interval", "cvar_interval")
    keys = {
        "optimum": outcomes[0].optimum,
        "risk": problem.risk,
        "seed": int(arguments.seed),
        "read": buyers.origin.document(),
    }
    head = labelled(
        ("read", buyers.summary()), ("optimum", figure(outcomes[0].optimum, digits=10)), ("risk", problem.risk)
    )
    return Answer(
        keys | {"outcomes": [{name: getattr(one, name) for name in names} for one in outcomes]},
        [*head, "", *tabulated(rows)],
    )
