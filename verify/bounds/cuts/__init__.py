"""The cuts that relax a CVaR constraint, in floating point: steps, ramps and bends, and their aggregation."""
