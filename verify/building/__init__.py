"""Which design should I use? The families, and the searches behind them."""
