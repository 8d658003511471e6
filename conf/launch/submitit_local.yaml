# @package _global_
# The SLURM launcher's machinery, on this machine. Needs the submitit extra.
defaults:
  - override /hydra/launcher: submitit_local

resume: true
