"""On an explicit Gram matrix, as in glmnet's covariance updates (Friedman et al., 2010)."""
