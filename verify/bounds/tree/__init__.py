"""Node and bound over the stages' quantiles of welfare: nodes, branching and checkpoints."""
