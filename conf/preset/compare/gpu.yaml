seeds: 8
ppo: {lanes: 8192}
pathwise: {lanes: 4096}
