"""Work that takes many solves: convergence, sweeps, optimisation and the cooling schedule."""
