"""The density, the lifetimes, the split of the covariance, and the forces: simulated and exact."""
