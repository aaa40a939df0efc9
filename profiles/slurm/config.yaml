# bladerom run STUDY --slurm, or snakemake --profile profiles/slurm. See docs/slurm.md.
executor: slurm
jobs: 100
# Each further attempt asks for twice the memory and twice the time.
retries: 2
# Light rules run where Snakemake does, which is often a shared login node.
local-cores: 2
latency-wait: 60
# Unlike sacct, squeue needs no accounting database. The workflow changes it where squeue forgets too soon.
slurm-status-command: squeue
# The jobs of an enrichment loop wait for one another, so each poll's delay adds up.
slurm-init-seconds-before-status-checks: 10
