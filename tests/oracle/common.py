"""The algorithms in plain Python, from the papers. They share no code with the engines and skip no vertex.

A graph is {vertex: {neighbour: weight}}. Each algorithm returns the states after each round, as
{vertex: {label: value}}, with labels as keys.
"""

import xxhash

SCALE = 720720 * 1024


def signed(number):
    return number - 2**64 if number >= 2**63 else number


def hashed(text, *keys):
    state = xxhash.xxh64_intdigest(str(text).encode(), 42)
    for number in keys:
        state = xxhash.xxh64_intdigest(number.to_bytes(8, "little", signed=True), state)
    return signed(state)


key = hashed


def below(state, limit):
    return (state % 2**64 >> 32) * limit >> 32


def adjacency(graph):
    return {v: {u: data.get("weight", 1) for u, data in graph[v].items() if u != v} for v in graph}


def message(graph, receiver, sender, value=SCALE):
    return max(1, int(value * (graph[receiver][sender] / max(graph[receiver].values())) + 0.5))


def votes(graph, receiver, spoken):
    """The weight behind each label, given {sender: label}."""
    sums = {}
    for sender, label in spoken.items():
        sums[label] = sums.get(label, 0) + message(graph, receiver, sender)
    return sums


def greatest(scores):
    return [label for label, score in scores.items() if score == max(scores.values())]


def by_lot(labels, salt, vertex):
    return max(labels, key=lambda label: hashed(f"{salt}/lot", key(vertex), label))


def groups(vertices, update, salt, waves=2):
    """The sets of vertices that update together, in order."""
    place = {v: hashed(f"{salt}/wave", key(v)) for v in vertices}
    if update == "async":
        return [[v] for v in sorted(vertices, key=place.get)]
    if update == "waves":
        return [[v for v in vertices if below(place[v], waves) == wave] for wave in range(waves)]
    return [list(vertices)]
