"""Exact solves from a QR factorisation, for ill-conditioned columns."""
