#!/usr/bin/env bash
# Writes the example to FOLDER, cut down to a few steps on two ranks. It still enriches its model.
# petsc.yaml is the same as study.yaml, but for its solver. Usage: small_study.sh FOLDER
set -euo pipefail
bladerom init "$1" >/dev/null
# Every enrichment is three more jobs, so the threshold is loose.
sed -i 's/steps: 50/steps: 10/; s/^offline: .*/offline: [computation_1]/; s/threshold: .*/threshold: 0.5/' \
    "$1/study.yaml"
cat >>"$1/study.yaml" <<YAML
subdomains: 2
ranks: 2
output: {probes: {waist: [4, 30, 5]}}
YAML
echo 'solver: petsc' | cat "$1/study.yaml" - >"$1/petsc.yaml"
