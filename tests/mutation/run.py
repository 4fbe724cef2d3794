"""Change the checker in one small way at a time, and require that its tests notice: python tests/mutation/run.py

A change that they miss must be listed in harmless.txt, under its reason. Words after the command keep only the mutants
whose names hold one of them. The tests are collected once, and each mutant runs in a fork, on only the tests that reach
its line. So it costs a fraction of a second, where a fresh pytest for each would take hours in all.
It needs Linux or macOS.
"""

import inspect
import os
import resource
import signal
import sys
import time
from collections import Counter, defaultdict
from importlib import import_module
from pathlib import Path

import pytest
from _pytest.runner import runtestprotocol
from mutants import mutants_of, mutated

ROOT = Path(__file__).parents[2]
CHECKER = ROOT / "verify" / "checker"
HARMLESS = Path(__file__).with_name("harmless.txt")
MOST_SECONDS = 20  # for one test; a mutant that takes longer does not end
MOST_BYTES = 2**32
SURVIVED = 255  # a fork's exit code. Any other is the place of the test that failed.


def modules():
    paths = sorted(CHECKER.rglob("*.py"))
    return {".".join(path.relative_to(ROOT).with_suffix("").parts).removesuffix(".__init__"): path for path in paths}


def functions_in(namespace, module):
    """By name, with those of its classes."""
    for name, thing in namespace.items():
        thing = getattr(thing, "fget", None) or getattr(thing, "func", thing)  # inside a property
        thing = inspect.unwrap(thing)  # or inside a cache
        if inspect.isfunction(thing) and thing.__module__ == module:
            yield name, thing
        elif inspect.isclass(thing) and thing.__module__ == module:
            yield from ((f"{name}.{inner}", function) for inner, function in functions_in(vars(thing), module))


def install(mutant):
    """Others have imported the module's names, so its functions get new code in place, and its constants everywhere."""
    path = modules()[mutant.module]
    original = vars(import_module(mutant.module))
    fresh = {"__name__": mutant.module}
    exec(compile(mutated(path.read_text("utf-8"), mutant), str(path), "exec"), fresh)
    new = dict(functions_in(fresh, mutant.module))
    for name, function in functions_in(original, mutant.module):
        if function.__code__.co_filename == str(path):
            function.__code__ = new[name].__code__
            function.__defaults__ = new[name].__defaults__
    for name, value in fresh.items():
        if name.isupper() and not isinstance(value, dict) and value != original[name]:
            for other in map(import_module, modules()):
                if name in vars(other):
                    setattr(other, name, value)
    for thing in original.values():  # a cache holds what the tests computed before the change
        if hasattr(thing, "cache_clear"):
            thing.cache_clear()


def passes(item):
    return not any(report.failed for report in runtestprotocol(item, log=False))


def lines_run_by(item):
    lines = set()

    def trace(frame, event, _):
        if not frame.f_code.co_filename.startswith(str(CHECKER)):
            return None
        lines.add((frame.f_code.co_filename, frame.f_lineno))
        return trace

    sys.settrace(trace)
    try:
        passes(item)
    finally:
        sys.settrace(None)
    return lines


def try_in_a_fork(mutant, items):
    if child := os.fork():
        return child
    at = 0
    try:
        resource.setrlimit(resource.RLIMIT_AS, (MOST_BYTES, MOST_BYTES))
        signal.alarm(MOST_SECONDS)
        install(mutant)
        while at < len(items) and passes(items[at]):
            signal.alarm(MOST_SECONDS)
            at += 1
    finally:
        os._exit(SURVIVED if at == len(items) else min(at, SURVIVED - 1))


class Mutating:
    """A pytest plugin that runs the mutants in place of the tests."""

    def __init__(self, mutants):
        self.mutants = mutants
        self.survivors = None

    def pytest_runtestloop(self, session):
        seconds = {}
        reaching = defaultdict(list)
        for item in session.items:
            if not passes(item):
                raise SystemExit(f"{item.nodeid} fails with no mutant")
            start = time.perf_counter()
            passes(item)
            seconds[item] = time.perf_counter() - start
            for line in lines_run_by(item):
                reaching[line].append(item)

        kills = defaultdict(Counter)  # tests that have caught a module's mutants go first
        running = {}
        self.survivors = []
        waiting = self.mutants[::-1]
        while waiting or running:
            if waiting and len(running) < (os.cpu_count() or 1):
                mutant = waiting.pop()
                items = reaching.get((str(modules()[mutant.module]), mutant.line)) or session.items
                items = sorted(items, key=lambda item: seconds[item] / (0.02 + kills[mutant.module][item]))
                running[try_in_a_fork(mutant, items)] = mutant, items
                continue
            child, status = os.wait()
            mutant, items = running.pop(child)
            code = os.waitstatus_to_exitcode(status)
            if code == SURVIVED:
                self.survivors.append(mutant)
            elif code >= 0:
                kills[mutant.module][items[code]] += 1
        return True


def main(words):
    every = [mutant for module, path in modules().items() for mutant in mutants_of(module, path.read_text("utf-8"))]
    chosen = [mutant for mutant in every if not words or any(word in mutant.name for word in words)]
    lines = HARMLESS.read_text("utf-8").splitlines()
    harmless = {line for line in lines if line and not line.startswith("#")}

    plugin = Mutating(chosen)
    options = ["-q", "--tb=no", "--assert=plain", "-p", "no:cacheprovider", "-p", "no:xdist", "-m", "not slow"]
    pytest.main([*options, str(ROOT / "tests" / "verify" / "checker")], [plugin])
    if plugin.survivors is None:
        return 2
    survivors = {mutant.name for mutant in plugin.survivors}
    stale = harmless - survivors - {mutant.name for mutant in every if mutant not in chosen}
    for mutant in sorted(plugin.survivors, key=lambda mutant: (mutant.module, mutant.line)):
        if mutant.name not in harmless:
            print(f"survived, at line {mutant.line}: {mutant.name}")
    for name in sorted(stale):
        print(f"listed as harmless, but caught or gone: {name}")
    print(f"{len(chosen)} mutants: {len(chosen) - len(survivors)} caught, {len(survivors & harmless)} harmless")
    return 1 if survivors - harmless or stale else 0


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
