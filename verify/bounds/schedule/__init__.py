"""How the branch-and-price search spends its budget, and why it ends."""
