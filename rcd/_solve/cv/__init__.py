"""Cross-validation: the folds, the fits on each, and the one search for the penalty."""
