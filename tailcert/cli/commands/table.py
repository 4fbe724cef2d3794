"""The command `table`."""

from argparse import ArgumentParser, Namespace
from itertools import product

from instances.files import protect
from instances.problem import Problem
from reports.ladders import short_reserve
from reports.terminal import tabulated, terminal_width
from reports.text import figure
from tailcert.cli.answer import Answer
from tailcert.cli.exports import latex_path, write_latex
from tailcert.cli.flags import add_paper_outputs, comma_list
from verify.every_instance.guarantee import worst_case
from verify.fitting.designing import build_design

USAGE = ""
USUAL = ("--units", "--theta", "--risk", "--changes")


def add_flags(parser: ArgumentParser) -> None:
    """Declare the command's arguments."""
    parser.add_argument("--units", default=40, metavar="K", help="default 40")
    parser.add_argument("--theta", default=100, help="U / L; default 100")
    parser.add_argument(
        "--risk", type=comma_list, default=["0.2", "0.4", "0.8"], metavar="D1,D2,...", help="default 0.2,0.4,0.8"
    )
    parser.add_argument(
        "--changes", type=comma_list, default=["1", "2", "4"], metavar="N1,N2,...", help="default 1,2,4"
    )
    add_paper_outputs(parser, plot=False)


def run(arguments: Namespace) -> Answer:
    """A terminal gets aligned columns, and anything else Markdown."""
    protect([latex_path(arguments)])
    rows = []
    texts = [["risk", "changes", "Theorem 3's claim", "its true worst case", "balanced design", "its reserve"]]
    for risk, changes in product(arguments.risk, arguments.changes):
        problem = Problem(arguments.units, 1, arguments.theta, risk, changes)
        capped = build_design(problem, "capped")
        tight = build_design(problem)
        numbers = {"claim": capped.claim, "worst_case": worst_case(capped).upper, "tight": tight.claim}
        rows.append(problem.document() | numbers | {"reserve": tight.reserve})
        texts.append(
            [risk, changes, *(figure(number, "upper", 4) for number in numbers.values()), short_reserve(tight.reserve)]
        )
    note = f"Worst-case ratios for {arguments.units} units and θ = {arguments.theta}, proven and rounded up."
    write_latex(arguments, "Theorem 3 against the balanced design", note, texts)
    header, *body = ("| " + " | ".join(cells) + " |" for cells in texts)
    return Answer(
        {"rows": rows}, tabulated(texts) if terminal_width() else [header, "|---" * len(texts[0]) + "|", *body]
    )
