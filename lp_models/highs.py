"""The one door to HiGHS. Every model passes a range check here, and every answer a status check.

Nothing that comes back is trusted: callers pass it to the exact checker, or label it as an estimate.
"""

import math
import tempfile
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeAlias

import highspy
import numpy as np

from instances.documents import choice
from instances.errors import SolverError
from instances.files import PathLike, accessing, make_folder, write_atomically
from instances.instance import Floats
from lp_models.interrupting import interruptible
from lp_models.programs import Program, SparseColumns, columns_of

if TYPE_CHECKING:
    import cvxpy
    from pyomo.core import ConcreteModel

Option: TypeAlias = bool | int | float | str

DUAL, PRIMAL = 1, 4  # HiGHS's simplex strategies

_LEAST_SECONDS = 1e-3  # HiGHS refuses a negative time limit

# Left alone, HiGHS starts threads for half of the machine's cores in every thread that calls it, whatever a container's
# quota. It refuses to run if the calling thread has already used it with another number, and then 0 takes that one.
_THREADS = 1
_ANY_THREADS = 0

SMALLEST_COEFFICIENT = 1e-12  # HiGHS drops anything smaller
LARGEST_NUMBER = 1e15  # and refuses, or takes for infinite, anything larger


_recorded: ContextVar[list[Program] | None] = ContextVar("recorded", default=None)


@contextmanager
def recording() -> Iterator[list[Program]]:
    """Collect every program that this thread solves inside the block."""
    programs: list[Program] = []
    token = _recorded.set(programs)
    try:
        yield programs
    finally:
        _recorded.reset(token)


def is_recording() -> bool:
    """Whether `record` keeps what it is given."""
    return _recorded.get() is not None


def record(program: Program) -> None:
    """Show a program to the enclosing `recording` block, if there is one."""
    if (programs := _recorded.get()) is not None:
        programs.append(program)


def _admit(program: Program) -> None:
    bounds = np.concatenate([program.row_low, program.row_high, program.low, program.high])
    numbers = np.concatenate([program.matrix.entries, program.cost, bounds[~np.isinf(bounds)]])
    if not np.all(np.abs(numbers) < LARGEST_NUMBER):
        raise SolverError(f"{program.name}: a coefficient is past {LARGEST_NUMBER:.0e}, which HiGHS cannot take")
    record(program)


def new_solver(**options: Option) -> highspy.Highs:
    """A silent HiGHS instance. An option that it does not know is an error."""
    solver = highspy.Highs()
    defaults = {"output_flag": False, "small_matrix_value": SMALLEST_COEFFICIENT, "threads": _THREADS}
    for option, value in (defaults | options).items():
        if solver.setOptionValue(option, value) != highspy.HighsStatus.kOk:
            raise SolverError(f"HiGHS refused the option {option} = {value}")
    return solver


def load(program: Program, **options: Option) -> highspy.Highs:
    """A HiGHS instance that holds `program`."""
    solver = new_solver(**options)
    matrix = program.matrix
    columns = len(program.cost)
    integral = np.zeros(columns) if program.integral is None else program.integral
    status = solver.passModel(
        columns,
        len(program.row_low),
        len(matrix.entries),
        int(highspy.MatrixFormat.kColwise),
        int(highspy.ObjSense.kMinimize),
        0.0,
        program.cost,
        program.low,
        program.high,
        program.row_low,
        program.row_high,
        matrix.starts.astype(np.int32),
        matrix.rows.astype(np.int32),
        matrix.entries,
        integral.astype(np.int32),
    )
    if status == highspy.HighsStatus.kError:
        raise SolverError(f"{program.name}: HiGHS refused the model")
    return solver


def run(solver: highspy.Highs, name: str, accept_incumbent: bool = False) -> tuple[Floats, Floats, bool]:
    """Solve: the variables, the rows' duals, and whether HiGHS calls them optimal.

    A dual is the objective's rise per unit of rise in the row's bound, so it is nonnegative on a >= row.
    """
    solver.run()
    if solver.getModelStatus() == highspy.HighsModelStatus.kNotset:
        solver.setOptionValue("threads", _ANY_THREADS)
        solver.run()
    status = solver.getModelStatus()
    solution = solver.getSolution()
    optimal = status == highspy.HighsModelStatus.kOptimal
    if not (optimal or (accept_incumbent and solution.value_valid)):
        raise SolverError(f"{name}: HiGHS stopped with the status '{solver.modelStatusToString(status)}'")
    values = np.array(solution.col_value)
    duals = np.array(solution.row_dual)
    if not (np.isfinite(values).all() and np.isfinite(duals).all()):
        raise SolverError(f"{name}: HiGHS returned numbers that are not finite")
    return values, duals, optimal


def _by_simplex(solver: highspy.Highs, name: str, strategy: int, seconds: float) -> tuple[Floats, Floats]:
    solver.setOptionValue("time_limit", solver.getRunTime() + max(seconds, 0))  # its clock adds up over solves
    solver.setOptionValue("simplex_strategy", strategy)
    values, duals, _ = run(solver, name)
    return values, duals


def rerun(solver: highspy.Highs, name: str, strategy: int, seconds: float) -> tuple[Floats, Floats]:
    """Solve a model that stays warm, by this simplex strategy: the variables, and the rows' duals."""
    try:
        return _by_simplex(solver, name, strategy, seconds)
    except SolverError:  # a warm start can stall on a degenerate basis
        solver.clearSolver()
        return _by_simplex(solver, name, DUAL, seconds)


def record_warm(solver: highspy.Highs, name: str) -> None:
    """Show a model that was built inside HiGHS to the enclosing `recording` block, if there is one."""
    if not is_recording():
        return
    solver.ensureColwise()
    lp = solver.getLp()
    matrix = lp.a_matrix_
    program = Program(
        name,
        cost=np.array(lp.col_cost_),
        matrix=SparseColumns(np.array(matrix.start_), np.array(matrix.index_), np.array(matrix.value_)),
        row_low=np.array(lp.row_lower_),
        row_high=np.array(lp.row_upper_),
        low=np.array(lp.col_lower_),
        high=np.array(lp.col_upper_),
    )
    record(program)


def _run_until_interrupted(solver: highspy.Highs, name: str, is_integral: bool) -> tuple[Floats, Floats, bool]:
    """After Ctrl-C, a MILP gives its best solution so far, as not optimal. With none, the interruption is passed on."""
    stopped = threading.Event()

    def listen(event: Any) -> None:
        if stopped.is_set():
            event.interrupt()

    for callback in (solver.cbMipInterrupt,) if is_integral else (solver.cbSimplexInterrupt, solver.cbIpmInterrupt):
        callback.subscribe(listen)
    try:
        (values, duals, optimal), is_cut_short = interruptible(partial(run, solver, name, is_integral), stopped.set)
    except SolverError:
        if stopped.is_set():
            raise KeyboardInterrupt from None
        raise
    if is_cut_short and not is_integral:
        raise KeyboardInterrupt
    return values, duals, optimal and not is_cut_short


def solve(program: Program, seconds: float = math.inf, **options: Option) -> tuple[Floats, Floats, bool]:
    """The variables, the rows' duals, and whether HiGHS calls them optimal."""
    _admit(program)
    solver = load(program, time_limit=max(float(seconds), _LEAST_SECONDS), **options)
    is_integral = program.integral is not None and bool(program.integral.any())
    return _run_until_interrupted(solver, program.name, is_integral)


def solve_pyomo(
    model: "ConcreteModel", seconds: float = math.inf, **options: Option
) -> tuple[dict[object, float], bool]:
    """Solve a Pyomo model and set its variables. Returns each constraint's dual, and whether the solve is optimal.

    The model is compiled to one matrix, which is several times faster than Pyomo's row-by-row interface to HiGHS.
    """
    from pyomo.repn.plugins.standard_form import LinearStandardFormCompiler, StandardFormFormat

    form = LinearStandardFormCompiler().write(model, format=StandardFormFormat.MIXED_STANDARD_FORM)
    side = np.array([row.bound_type for row in form.rows])
    limit = np.array(form.rhs, float)
    bounds = np.array([variable.bounds for variable in form.columns], float)
    integral = np.array([variable.is_integer() for variable in form.columns])
    program = Program(
        model.name,
        cost=form.c.toarray()[0].astype(float),
        matrix=columns_of(form.A),
        row_low=np.where(side <= 0, limit, -np.inf),
        row_high=np.where(side >= 0, limit, np.inf),
        low=np.where(np.isnan(bounds[:, 0]), -np.inf, bounds[:, 0]),
        high=np.where(np.isnan(bounds[:, 1]), np.inf, bounds[:, 1]),
        integral=integral,
    )
    values, duals, optimal = solve(program, seconds, **options)
    for variable, value in zip(form.columns, values.tolist(), strict=True):
        variable.set_value(value, skip_validation=True)
    return {row.constraint: dual for row, dual in zip(form.rows, duals.tolist(), strict=True)}, optimal


def solve_cvxpy(problem: "cvxpy.Problem", name: str, seconds: float = math.inf, **options: Option) -> None:
    """Solve a CVXPY problem and set its variables."""
    import cvxpy

    data, chain, inverse = problem.get_problem_data(cvxpy.HIGHS)
    limit = data["b"]
    count = len(data["c"])
    low = data.get("lower_bounds")
    high = data.get("upper_bounds")
    _admit(
        Program(
            name,
            cost=data["c"],
            matrix=columns_of(data["A"]),
            row_low=np.where(np.arange(len(limit)) < data["dims"].zero, limit, -np.inf),
            row_high=limit,
            low=np.full(count, -np.inf) if low is None else low,
            high=np.full(count, np.inf) if high is None else high,
        )
    )
    options |= {"time_limit": max(float(seconds), _LEAST_SECONDS), "small_matrix_value": SMALLEST_COEFFICIENT}

    def by_cvxpy() -> Any:
        answer = chain.solve_via_data(problem, data, solver_opts=options | {"threads": _THREADS})
        if answer["model_status"] == "kNotset":
            answer = chain.solve_via_data(problem, data, solver_opts=options | {"threads": _ANY_THREADS})
        return answer

    try:
        answer, _ = interruptible(by_cvxpy)  # CVXPY keeps its HiGHS to itself, so that cannot be told to stop
        if answer["model_status"] != "kOptimal":
            raise SolverError(f"{name}: HiGHS stopped with the status '{answer['model_status']}'")
        problem.unpack_results(answer, chain, inverse)
    except (cvxpy.SolverError, ValueError) as error:
        raise SolverError(f"{name}: {error}") from None
    if not all(np.isfinite(variable.value).all() for variable in problem.variables()):
        raise SolverError(f"{name}: HiGHS returned numbers that are not finite")


@contextmanager
def export_models(folder: PathLike, file_format: str = "lp") -> Iterator[None]:
    """A `with` block after which the last model of each kind that it solved is written, for another solver.

    Parameters
    ----------
    folder : path
        Where to write. It is created if need be.
    file_format : {"lp", "mps"}, optional
        Every model is written as a minimisation, in scaled units.

    Yields
    ------
    None

    Raises
    ------
    InputError
        If the format is unknown, or the folder cannot be written.

    Examples
    --------
    >>> import os, tailcert
    >>> with tailcert.export_models("models", "mps"):
    ...     found = tailcert.bound(tailcert.Problem(2, 1, 4, risk=1, changes=1), values=[1, 2, 4])
    >>> os.listdir("models")
    ['neutral-flow.mps']
    """
    choice(file_format, ("lp", "mps"), "model format")
    make_folder(folder)
    with recording() as programs:
        yield
    for name, program in {program.name: program for program in programs}.items():
        with accessing(folder, "write"), tempfile.TemporaryDirectory() as scratch:
            draft = Path(scratch, f"{name}.{file_format}")
            load(program).writeModel(str(draft))
            write_atomically(Path(folder, draft.name), draft.read_bytes())
