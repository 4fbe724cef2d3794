"""How does a design do beside others? The baselines."""
