agent: {lanes: 4096}
costs: {agent: {lanes: 4096}}
