agent: {lanes: 1024, batch: 4096}
pathwise: {lanes: 4096}
