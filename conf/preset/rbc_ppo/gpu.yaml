agent: {lanes: 32768}
constraint: {agent: {lanes: 32768}}
