"""The paper's statements, each checked against the exact solution and the simulations."""
