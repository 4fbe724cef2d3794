"""A rule that trusts a predicted top value is nearly optimal when that is right, and ruinous when it is wrong.

A guard keeps much of the first, and removes the second. The plot shows the ratio against the prediction's error.
"""

import numpy as np
from matplotlib.figure import Figure

import tailcert

problem = tailcert.Problem(units=20, low=1, high=100, risk=1, changes=0)
PREDICTED_TOP = 20
CAP = 8


def trusting(seed, answers):
    """Wait for buyers who are close to the predicted top."""
    return 0.9 * PREDICTED_TOP


def ratio(policy, top):
    """On buyers who rise to the true top value, 20 at each step."""
    buyers = np.repeat(np.geomspace(1, top, 40).round(4), problem.units)
    welfare = tailcert.evaluate(policy, buyers).mean
    return problem.units * top / welfare if welfare else np.inf


alone = tailcert.Policy(problem, trusting)
guarded = tailcert.Policy(problem, trusting, cap=CAP)
print(tailcert.worst_case(guarded).reason)
for top in (PREDICTED_TOP / 2, PREDICTED_TOP, 5 * PREDICTED_TOP):
    print(f"true top {top:>4g}: ratio {ratio(alone, top):.2f} alone, and {ratio(guarded, top):.2f} under the guard")

tops = np.geomspace(2, 100, 60)
ratios = {"alone": [ratio(alone, top) for top in tops], "guarded": [ratio(guarded, top) for top in tops]}
assert max(ratios["guarded"]) <= CAP < max(ratios["alone"])

figure = Figure(figsize=(7, 4), layout="constrained")
axes = figure.subplots()
errors = tops / PREDICTED_TOP
axes.plot(errors, ratios["alone"], label="the rule alone")
axes.plot(errors, ratios["guarded"], label="the rule under the guard")
axes.axhline(CAP, color="black", linestyle=":", label=f"the cap, {CAP}")
axes.axvspan(errors[0], 0.9, alpha=0.1, label="alone, it sells nothing here")
axes.set(xscale="log", xlabel="the true top value, over the predicted one", ylabel="ratio (lower is better)")
axes.set(ylim=(0, CAP + 3), xticks=[0.1, 0.2, 0.5, 1, 2, 5], xticklabels=["0.1", "0.2", "0.5", "1", "2", "5"])
axes.legend(ncols=2, loc="upper center")
tailcert.save_plot(figure, "prediction.png")
