"""Benchmarks for asv. Every `setup` compiles, so that no measurement includes compilation."""
