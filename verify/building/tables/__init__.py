"""One-seed tables of price functions: the tight design, the paper's families, and their forms on listed prices."""
