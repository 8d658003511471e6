# @package _global_
# The SLURM launcher's machinery, on this machine. Needs the submitit extra.
# It starts every job at once, and hides all GPUs unless hydra.launcher.gpus_per_node is set.
defaults:
  - override /hydra/launcher: submitit_local

resume: true
