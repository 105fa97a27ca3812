# snakemake --profile profiles/slurm --configfile config/paper.yaml; see docs/cluster.md.
executor: slurm
jobs: 50
cores: 2  # what a timed job asks for; --exclusive then gives it the whole node
local-cores: 1
latency-wait: 60
keep-going: true
slurm-requeue: true  # Slurm itself runs a job again that is preempted or loses its node
retries: 2  # and Snakemake does where the cluster forbids that
default-resources:
  mem_mb: 2000
  runtime: 30
