# @package _global_
scenarios: 2000
