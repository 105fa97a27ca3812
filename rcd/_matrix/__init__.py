"""Compiled passes over the columns of A."""
