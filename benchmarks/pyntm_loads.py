"""ECMP's loads by pyNTM, which has an environment of its own. A task in, and loads out, as JSON."""

import importlib
import json
import sys

pyntm = importlib.import_module("pyNTM")
task = json.load(sys.stdin)
model = pyntm.Model(set(), set(), set(), set())
nodes = {link[0]: pyntm.Node(link[0]) for link in task["links"]}
model.node_objects.update(nodes.values())
for index, (src, dst, weight) in enumerate(task["links"]):
    other = task["opposite"][index]
    if index < other:
        weights = weight, task["links"][other][2]
        model.add_circuit(nodes[src], nodes[dst], str(index), str(other), *map(int, weights), 1e12)
for number, (src, dst, rate) in enumerate(task["demands"]):
    model.demand_objects.add(pyntm.Demand(nodes[src], nodes[dst], rate, str(number)))
answers = []
for link in task["failures"]:
    model.fail_interface(str(link), task["links"][link][0])
    model.update_simulation()
    by_name = {port.name: 0 if port.failed else port.traffic for port in model.interface_objects}
    answers.append([by_name[str(index)] for index in range(len(task["links"]))])
    model.unfail_interface(str(link), task["links"][link][0])
print(json.dumps(answers))
