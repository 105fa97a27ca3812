"""How it is minimised: Algorithm 1, its parts, and the named methods."""
