"""Where the data come from, and the problems and optima that they give."""
