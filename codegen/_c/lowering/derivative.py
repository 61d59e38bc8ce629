"""Exact differentiation of a program, by the chain rule."""

from __future__ import annotations

from collections.abc import Mapping, Sequence

from .program import ATAN2, SINCOS, Program, Value, if_less


def derivatives(values: Sequence[Value], seeds: Mapping[Value, Value]) -> list[Value]:
    """The rates of the values, given the rates of the nodes that they are made from."""
    program = values[0].program
    rates = {seed.index: rate.flipped(seed.negated) for seed, rate in seeds.items()}
    for number in program.needed(value.index for value in values):
        if number not in rates:
            rates[number] = _rate(program, number, rates)
    return [rates[value.index].flipped(value.negated) for value in values]


def _rate(program: Program, number: int, rates: Mapping[int, Value]) -> Value:
    node, own, zero = program.nodes[number], Value(program, number), program.value(0)
    source = program.nodes[node.args[0]] if node.op == "result" else node
    x, dx = [Value(program, arg) for arg in source.args], [rates[arg] for arg in source.args]
    if node.op in ("call", "sign") or not any(dx):
        return zero
    match node.op:
        case "negate":
            return -dx[0]
        case "add":
            return dx[0] + dx[1]
        case "subtract":
            return dx[0] - dx[1]
        case "multiply":
            return dx[0] * x[1] + x[0] * dx[1]
        case "divide":
            return (dx[0] - own * dx[1]) / x[1]
        case "sqrt":
            return if_less(zero, own, dx[0] / (2 * own), zero)
        case "abs":
            return x[0].sign() * dx[0]
        case "if_less" | "if_rarely_less":
            return if_less(x[0], x[1], dx[2], dx[3], node.op)
        case "max":
            side = (x[0] - x[1]).sign()  # not if_less, which wide arithmetic lacks
            return ((1 + side) * dx[0] + (1 - side) * dx[1]) * 0.5
        case "result" if source.data == SINCOS:
            sin, cos = program.call(SINCOS, x)
            return (-sin if node.data else cos) * dx[0]
        case "result" if source.data == ATAN2:
            return (x[1] * dx[0] - x[0] * dx[1]) / (x[0] * x[0] + x[1] * x[1])
        case "result":
            return zero  # a root's rate comes as a seed; its other results are labels
    raise NotImplementedError(node.op)
