agent: {updates: 20, lanes: 256, stagger: false}
scenarios: 1000
checks: 2
