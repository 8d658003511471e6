_target_: null            # module.function, which gives the environment. Other keys are its arguments
