"""Matrix-free: preconditioned conjugate gradients on the support, for large working sets."""
