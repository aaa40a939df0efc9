# Snakemake picks this profile up by itself.
rerun-incomplete: true
# The few jobs that are ready at a time need no integer program to be scheduled.
scheduler: greedy
