"""Column and row generation on one node: the restricted master LP, its warm starts, and a leaf's certificate."""
