#!/usr/bin/env bash
# Installs bladerom outside the checkout, with no extra, and takes the example to its report:
# from a wheel, then from the git URL of the last commit and without PARDISO. Needs `build` on PATH's Python.
set -euo pipefail
checkout=$(realpath "$(dirname "$0")/..")
scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT
python -m build --outdir "$scratch/dist" "$checkout" >/dev/null
cd "$scratch"
python -m venv clean
unset PYTHONPATH
export PATH="$scratch/clean/bin:/usr/bin:/bin"

example() {
    bladerom init "$1"
    (cd "$1" && bladerom run study.yaml --cores 2) >"$1.log" 2>&1 || { tail -n 40 "$1.log"; exit 1; }
    grep -q "held, against the full solution" "$1/results/report.html"
    echo "$1: the report says that the threshold held"
}

pip install --quiet dist/*.whl --constraint "$checkout/constraints.txt"
example from_wheel

pip uninstall --quiet --yes bladerom mkl
pip install --quiet --no-deps "git+file://$checkout"
example from_git_without_pardiso
grep -q SuperLU from_git_without_pardiso.log
