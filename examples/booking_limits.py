"""Nested booking limits for fare classes, with a proven guarantee on revenue."""

import tailcert

problem = tailcert.Problem(units=24, low=None, high=None, risk=0.5, changes=1, classes=[89, 129, 189, 279, 419])
fixed = tailcert.build_design(problem, "deterministic")
mixed = tailcert.build_design(problem, "mixed", nodes=12)
print(f"the best fixed limits meet {fixed.claim}; a draw among {len(mixed.ladders)} sets meets {mixed.claim}")
assert mixed.claim < fixed.claim

for limit in tailcert.booking_limits(mixed, tailcert.draw_seed(7)):
    print(f"the fare {limit.fare} is open until {limit.limit} seats are sold")
