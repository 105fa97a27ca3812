"""The experiments of the paper's section 6: timed runs, their tables and their figures."""
