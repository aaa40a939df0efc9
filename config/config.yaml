# Override with: snakemake --cores N --config study=FILE results=DIR
study: config/bowtie/study.yaml
results: results
