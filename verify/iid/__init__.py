"""The i.i.d. prophet with few price changes. It is another model, and shares only the checker and the solver."""
