# @package _global_
# What it changes in each experiment is in preset/EXPERIMENT/paper.yaml.
preset: paper
