"""A point of a path in compiled code, from its prediction to its gap."""
