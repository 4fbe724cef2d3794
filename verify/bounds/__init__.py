"""How well could any algorithm do? Lower bounds, and the search for their proofs."""
