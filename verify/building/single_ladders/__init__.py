"""The best deterministic design, which is one ladder."""
