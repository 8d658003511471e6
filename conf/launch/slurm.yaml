# @package _global_
# A SLURM job for each run. Needs the submitit extra.
defaults:
  - override /hydra/launcher: submitit_slurm

resume: true              # a job that is preempted or runs out of time is requeued, and carries on
hydra:
  launcher: {timeout_min: 60, cpus_per_task: 2, mem_gb: 4, max_num_timeout: 10}
