# @package _global_
# Sizes that would fill a GPU. What it changes in each experiment is in preset/EXPERIMENT/gpu.yaml.
preset: gpu
