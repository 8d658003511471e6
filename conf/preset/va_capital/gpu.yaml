batch: 8192
regression: {scenarios: 65536}
scenarios: 1000000
nested: {scenarios: 256}
