validation: {scenarios: 20000}   # every lane plays them all
test_scenarios: 100000
