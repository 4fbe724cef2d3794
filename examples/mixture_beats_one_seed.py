"""A mixture of ladders beats the balanced design, and a picture shows why.

In that design, every ladder splits its units in the same way. A mixture has several kinds of ladder, and each
kind does well at the values where another does badly.
"""

import numpy as np
from matplotlib.figure import Figure

import tailcert

problem = tailcert.Problem(units=40, low=1, high=100, risk=0.4, changes=1)
balanced = tailcert.build_design(problem)
mixed = tailcert.build_design(problem, "mixed", nodes=200)
print(f"the balanced design meets {balanced.claim}; a mixture of {len(mixed.ladders)} ladders meets {mixed.claim}")
assert mixed.claim < 15.4 < 18 < balanced.claim

seeds = np.linspace(0.002, 0.998, 250)
stops = np.geomspace(1, 100, 300)


def shares(design):
    """Each draw's welfare as a share of the optimum, when staged buyers stop at each value."""
    table = np.zeros((len(stops), len(seeds)))
    for at, seed in enumerate(seeds):
        for rung in tailcert.price_ladder(design, seed):
            table[:, at] += rung.units * float(rung.price) * (stops >= float(rung.price))
    return table / (problem.units * stops[:, None])


figure = Figure(figsize=(10, 4.4), layout="constrained")
panels = figure.subplots(1, 2, sharey=True)
for axes, name, design in zip(panels, ("The balanced design", "A mixture"), (balanced, mixed), strict=True):
    percent = 100 * shares(design)
    colours = axes.pcolormesh(seeds, stops, percent, cmap="viridis", vmin=0, vmax=25, rasterized=True)
    axes.set(yscale="log", yticks=[1, 3, 10, 30, 100], yticklabels=[1, 3, 10, 30, 100])
    axes.set(xlabel="the seed, which picks a price ladder")
    axes.set_title(f"{name}\nthe worst 40% of any row average {np.floor(1000 / float(design.claim)) / 10}% or more")
panels[0].set(ylabel="the value at which buyers stop coming")
figure.colorbar(colours, label="welfare, in % of the best possible", extend="max")
tailcert.save_plot(figure, "mixture.png")
