#!/bin/bash
# Build on one node, with windatlas on the PATH:
#   sbatch deploy/windatlas.sbatch job.toml
# Further arguments go to the build. If the time runs out, submit it again: it resumes.
# For several nodes, give the job file a [cluster.queue] table and build on a login node.
#SBATCH --job-name=windatlas-build
#SBATCH --nodes=1
#SBATCH --ntasks=1
#SBATCH --cpus-per-task=16
#SBATCH --mem-per-cpu=2G
#SBATCH --time=04:00:00
#SBATCH --output=windatlas-%j.log
# Wait for an earlier build, whose lock would refuse this one.
#SBATCH --dependency=singleton
set -euo pipefail

job=${1:?give a job file}
exec windatlas build "$job" --workers "${SLURM_CPUS_PER_TASK:-1}" "${@:2}"
