SMALL = """
network: {capacity: 2, links: [[a, b], [b, d], {from: a, to: c, weight: 2}, [c, d]]}
edges: [a, d]
demands: [[a, d, 3]]
traffic: {duration: 2 s, warmup: 0.5 s, flow_size: 20 kB}
"""
