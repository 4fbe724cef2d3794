"""Fit prices to past bookings under a proven worst case, and test them on later ones. The bookings are synthetic."""

from pathlib import Path

import tailcert

problem = tailcert.Problem(units=10, low=50, high=400, risk=0.3, changes=2)
options = tailcert.Reading(column="rate", order_by="days_ahead", order="descending")
history = tailcert.read_history(Path(__file__).with_name("bookings.csv"), "night", options)
print(history.summary())

found = tailcert.fit(history, problem, cap=4.5, holdout=0.25, tick=1, max_ladders=3, nodes=30)
print(found)
assert found.claim <= 4.5

_, later = history.split(0.25)
result = tailcert.backtest(later, {"fitted": found.design, "balanced": tailcert.build_design(problem)})
for design in result.designs:
    print(design)
assert result.designs[0].share > result.designs[1].share
tailcert.save_plot(tailcert.plot_backtest(result), "backtest.png")
