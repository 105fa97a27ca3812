"""The experiments. Snakemake's rules call these modules; the package `rcd` never does."""
