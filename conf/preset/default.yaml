# @package _global_
# The values in exp/, env/ and agent/, which run in minutes on two CPU cores.
preset: default
