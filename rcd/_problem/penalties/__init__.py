"""The convex, block separable part Ψ of the objective."""
