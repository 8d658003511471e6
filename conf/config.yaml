defaults:
  - _self_
  - override hydra/job_logging: none
  - override hydra/hydra_logging: none

seed: 0                  # decides all randomness
out: null                # the run folder; by default a new dated one under outputs/
policy: null             # a finished run's folder: evaluate its policies and train nothing
resume: false            # carry on the run in `out`
checkpoint_seconds: 30
device: null             # cpu, gpu or tpu; by default the best that JAX finds

hydra:
  # The run folder is ours to create, once the inputs have been checked.
  output_subdir: null
  run:
    dir: .
  sweep:
    dir: ${first_given:${out},outputs/${now:%Y-%m-%d_%H-%M-%S}_sweep}
    subdir: ${hydra.job.num}
  job:
    chdir: false
    name: alm-jax
  callbacks:
    sweep:
      _target_: experiments.frame.launch.sweep.NoteFolder
