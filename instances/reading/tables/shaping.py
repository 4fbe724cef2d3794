"""Repeating, sampling and ordering buyers."""

from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from instances import limits
from instances.errors import InputError
from instances.instance import Instance, Integers
from instances.numbers import whole
from instances.reading.options import Reading


def _repeated_and_sampled(
    rows: int, counts: Integers | None, options: Reading, generator: np.random.Generator
) -> Integers:
    """Each arriving buyer's row, in the file's order."""
    total = rows if counts is None else int(counts.sum())
    wanted = options.sample or total
    most = min(total, limits.BUYERS)
    if not 1 <= wanted <= most:
        name = "--sample" if options.sample else "--count"
        raise InputError(f"{name}: got {wanted} buyers; allowed: [1, {most or limits.BUYERS}]")
    chosen = np.arange(total) if options.sample is None else np.sort(generator.choice(total, wanted, replace=False))
    return chosen if counts is None else np.searchsorted(np.cumsum(counts), chosen, "right")


def _order_keys(buyers: Instance, keys: NDArray[Any] | None, options: Reading) -> NDArray[Any] | None:
    """For each row, a number that rises with its time of arrival; or None where no sorting is asked for."""
    if keys is None and options.order in ("file", "random"):
        return None
    if keys is None and buyers.spelled is None:
        keys = buyers.values
    elif keys is None:  # floats would tie values that differ
        _, keys = np.unique(np.array(buyers.decimals()), return_inverse=True)
    return -keys if options.order == "descending" else keys


def arrival_order(buyers: Instance, counts: Integers | None, keys: NDArray[Any] | None, options: Reading) -> Integers:
    """Which rows arrive, in order. A sample is drawn without replacement, after repeating and before ordering."""
    generator = np.random.default_rng(options.seed)
    rows = _repeated_and_sampled(len(buyers), counts, options, generator)
    if options.order == "random":
        return generator.permutation(rows)
    keys = _order_keys(buyers, keys, options)
    return rows if keys is None else rows[np.argsort(keys[rows], kind="stable")]


def grouped_order(
    buyers: Instance, groups: Integers, counts: Integers | None, keys: NDArray[Any] | None, options: Reading
) -> tuple[Integers, int]:
    """`arrival_order` within each group, group after group; and how many groups are smaller than the sample.

    A row whose group is negative does not arrive.
    """
    keys = _order_keys(buyers, keys, options)
    rows = np.argsort(groups, kind="stable")
    rows = rows[groups[rows] >= 0]
    sizes = np.ones(len(groups), np.int64) if counts is None else counts
    short = 0
    if options.sample is None and options.order != "random":
        whole(int(sizes[rows].sum()), "--count (the buyers in all)", 0, limits.BUYERS)
        rows = np.repeat(rows, sizes[rows])
    else:
        parts = [rows[:0]]
        arrived = 0
        for number, own in enumerate(np.split(rows, np.flatnonzero(np.diff(groups[rows])) + 1)):
            total = int(sizes[own].sum())
            if total == 0:
                continue
            # Each group has its own luck, so that no group's buyers depend on a later group's.
            generator = np.random.default_rng([options.seed, number])
            short += total < (options.sample or 0)
            sampled = replace(options, sample=options.sample and min(options.sample, total))
            chosen = own[_repeated_and_sampled(len(own), sizes[own], sampled, generator)]
            parts.append(generator.permutation(chosen) if options.order == "random" else chosen)
            arrived = whole(arrived + len(chosen), "--count (the buyers in all)", 0, limits.BUYERS)
        rows = np.concatenate(parts)
    return (rows if keys is None else rows[np.lexsort((keys[rows], groups[rows]))]), short
