"""Simulate a best policy on the hard distribution of i.i.d. buyers. Its share lands inside the proven interval."""

import numpy as np
from scipy.stats import binom

import tailcert

UNITS, BUYERS, CHANGES, RUNS = 2, 20, 1, 400_000
GOLDEN = (5**0.5 - 1) / 2

found = tailcert.prophet(UNITS, BUYERS, CHANGES)
at_least = np.cumsum(found.probabilities).clip(max=1)  # the chance of each value or a higher one
brought = np.cumsum(found.probabilities * found.values)  # by a buyer who is served from that value up

# The prophet serves the highest values. Each step down between two values counts for the buyers above it.
served = sum(binom.sf(count, BUYERS, at_least[:-1]) for count in range(UNITS))
prophet = served @ -np.diff(found.values)

left = np.full(RUNS, UNITS)
changed = np.zeros(RUNS, int)
posted = None
welfare = 0
generator = np.random.default_rng(0)
for buyer in range(BUYERS):
    chance = found.chance(buyer, left, changed, posted)
    changed += buyer > 0 and chance != posted
    assert changed.max() <= CHANGES

    # The interval is too narrow for plain sampling. So like runs get evenly spread buyers,
    # and a sale counts the mean value of those who would have bought.
    order = np.lexsort((chance, changed, left))
    left, changed, chance = left[order], changed[order], chance[order]
    buys = (generator.random() + GOLDEN * np.arange(len(left))) % 1 < chance
    welfare += np.sum(np.interp(chance[buys], [0, *at_least], [0, *brought]) / chance[buys]) / RUNS
    left = left - buys
    left, changed, posted = left[left > 0], changed[left > 0], chance[left > 0]

least, most = found.share
print(f"proven:    the best share lies in [{least}, {most}]")
print(f"simulated: {welfare / prophet:.5f}, an estimate from {RUNS:,} runs")
tailcert.save_plot(tailcert.plot_prophet(found), "prophet.png")
