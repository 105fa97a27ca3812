# The calls of glmnet. `guest.R` runs this.

library(Matrix)
suppressMessages(library(glmnet))
options(warn = -1) # the answer is scored, not trusted

MANY <- 1e9 # sweeps: only the tolerance or the race's clock should stop it

# Keep the data in the form that glmnet works on. `...` are further arguments of every fit.
prepare <- function(shape, values, targets, family, rows = NULL, offsets = NULL, ...) {
  x <- if (is.null(offsets)) {
    matrix(values, shape[1])
  } else {
    sparseMatrix(i = rows, p = offsets, x = values, dims = shape, index1 = FALSE)
  }
  colnames(x) <- seq_len(ncol(x)) # or each fit would make names up
  y <- if (family %in% c("binomial", "multinomial")) factor(targets) else targets
  settings <- list(family = family, standardize = FALSE, maxit = MANY, ...)
  # By name, since glmnet copies its call into its result.
  fit_by <<- function(fitter, ...) do.call(fitter, c(alist(x, y), settings, list(...)))
  list()
}

# A column for each lambda, which has each class's intercept and then its coefficients.
path <- function(lambda, thresh) {
  glmnet.control(fdev = 0, devmax = 1) # it must not end the path early
  fit <- timed(fit_by("glmnet", lambda = lambda, thresh = thresh))
  by_class <- c(coef(fit$value))
  solutions <- as(do.call(rbind, by_class), "CsparseMatrix")
  list(fit$usage, dim(solutions), solutions@x, solutions@i, solutions@p)
}

# The least mean deviance. Without a lambda it makes its own grid, and may end that early.
cross_validate <- function(...) {
  glmnet.control(factory = TRUE)
  fit <- timed(fit_by("cv.glmnet", ...))
  list(fit$usage, min(fit$value$cvm))
}
