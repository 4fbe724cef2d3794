"""Build a design in whole prices for some fares, and sell with it. The fares are synthetic."""

from pathlib import Path

import tailcert

fares = tailcert.read_buyers(Path(__file__).with_name("fares.csv"), tailcert.Reading(column="fare"))
low, high = fares.extremes()
design = tailcert.build_design(tailcert.Problem(units=40, low=low, high=high, risk=0.3, changes=2), tick=1)
print(design)

seed = tailcert.draw_seed(7)  # in real use, leave out the 7, and keep the seed from the buyers
for rung in tailcert.price_ladder(design, seed):
    print(f"sell {rung.units} units at {rung.price}")

seller = tailcert.Mechanism(design, seed)
for fare in fares.decimals():
    seller.offer(fare)
print(seller)
assert seller.sold == 40
