# @package _global_
# What it changes in each experiment is in preset/EXPERIMENT/smoke.yaml.
preset: smoke
