"""The backend for a smooth Ψ: Newton's method on all columns."""
