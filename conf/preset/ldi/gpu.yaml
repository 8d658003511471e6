agent: {lanes: 512, batch: 8192}
