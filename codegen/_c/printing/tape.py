"""A program as instructions for the runtime's wide arithmetic."""

from __future__ import annotations

from collections.abc import Sequence
from fractions import Fraction

from ..lowering.program import Value

_LIMBS, _BASE = 10, 2**32  # as in templates/c/wide.c


class Tape:
    """`values` are real and imaginary parts in turn. Registers are reused after their last read."""

    def __init__(self, name: str, values: Sequence[Value]) -> None:
        self.name, self.outputs, self.registers = name, len(values) // 2, 0
        self.code: list[tuple[str, int, int, int]] = []
        self.constants = [_wide(Fraction())]
        program, wanted = values[0].program, [value.number for value in values]
        needed = program.needed(wanted)
        last_reader = {arg: number for number in needed for arg in program.nodes[number].args}
        place: dict[int, int] = {}
        self._free: list[int] = []
        for number in needed:
            node = program.nodes[number]
            if node.op == "result":
                place[number] = place[node.args[0]] + node.data
                continue
            args = [place[arg] for arg in node.args]
            if node.op == "call":
                place[number], self.registers = self.registers, self.registers + 2
                self.code.append(("sincos", place[number], args[0], place[number] + 1))
                continue
            for arg in dict.fromkeys(node.args):
                if last_reader[arg] == number and arg not in wanted:
                    self._free.append(place[arg])
            if node.op == "constant":
                args = [len(self.constants)]
                self.constants.append(_wide(node.data))
            args = args or [node.data or 0]
            place[number] = self._register()
            self.code.append((node.op, place[number], args[0], args[-1]))
        for output in range(self.outputs):
            self.code.append(
                ("output", output, place[wanted[2 * output]], place[wanted[2 * output + 1]])
            )

    def _register(self) -> int:
        if not self._free:
            self._free.append(self.registers)
            self.registers += 1
        return self._free.pop()


def _wide(value: Fraction) -> tuple[int, int, list[int]]:
    """Sign, exponent and limbs of a number that is not negative."""
    exponent = 0
    while value >= 1:
        value, exponent = value / _BASE, exponent + 1
    while 0 < value * _BASE < 1:
        value, exponent = value * _BASE, exponent - 1
    limbs: list[int] = []
    while len(limbs) < _LIMBS and (value or not limbs):
        limb, value = divmod(value * _BASE, 1)
        limbs.append(int(limb))
    return int(limbs[0] > 0), exponent, limbs
