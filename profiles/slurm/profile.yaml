# snakemake --profile profiles/slurm --configfile config/paper.yaml; see docs/cluster.md.
executor: slurm
jobs: 50
cores: 2  # what a timed job asks for; --exclusive then gives it the whole node
local-cores: 1
latency-wait: 60
keep-going: true
default-resources:
  mem_mb: 2000
  runtime: 30
