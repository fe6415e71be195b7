"""Arrays of components in and out: the kernels that `Mixture` and the estimator both run."""
