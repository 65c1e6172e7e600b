"""Many solves for one answer: sweeps, limits, optimisation, grid convergence and validation."""
