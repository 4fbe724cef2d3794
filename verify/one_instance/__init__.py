"""How does a design do on these buyers? Its welfare, its ratio, and R-OPD certificates."""
