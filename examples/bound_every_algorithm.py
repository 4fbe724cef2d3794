"""How well could any algorithm do, and what is a price change worth?"""

import tailcert

bounds = []
for changes in (0, 1, 2):
    problem = tailcert.Problem(units=4, low=1, high=20, risk=0.6, changes=changes)
    found = tailcert.bound(problem, nodes=5, time_limit=None)  # a budget of nodes makes it repeatable
    print(f"{changes} changes: the best ratio lies in [{found.lower}, {found.upper}]")
    bounds.append(found)

# A design with one change provably beats every algorithm with none.
assert bounds[1].upper < bounds[0].lower
tailcert.save_plot(tailcert.plot_changes(bounds), "changes.png")
