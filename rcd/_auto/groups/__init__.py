"""The inner solver for groups."""
