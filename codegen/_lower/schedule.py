"""A program as short loops over a block of points, each run only when its inputs change."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field

from codegen._lower.program import Call, Program, Value

_K, _DX = 1, 2
LEAVES = ("constant", "pi", "infinity")
_STAGE_NAMES = ("Parameters and steps", "The angle k dx", "Each point")


@dataclass
class Loop:
    nodes: list[int] = field(default_factory=list)
    stores: list[tuple[int, int]] = field(default_factory=list)  # slot, node
    calls: list[tuple[Call, int, int]] = field(default_factory=list)  # first slots in and out


@dataclass
class Stage:
    name: str
    inputs: int = 0
    loops: dict[int, Loop] = field(default_factory=dict)


class Schedule:
    """Short loops let the processor overlap points, which one long loop would not."""

    def __init__(self, program: Program, outputs: Sequence[Value], arguments: int) -> None:
        self.program, self.outputs = program, [value.number for value in outputs]
        self.needed = program.needed(self.outputs)
        self.stages = [Stage(name) for name in _STAGE_NAMES]
        self.slots: dict[int, int] = {}
        self.slot_count = arguments
        self._places: dict[int, tuple[int, int]] = {}
        for number in self.needed:
            self._place(number)
        last = max((depth for stage, depth in self._places.values() if stage == 2), default=0)
        self.last = self._loop((2, last))
        for number in self.outputs:
            self._share(number, (2, last))

    def _loop(self, place: tuple[int, int]) -> Loop:
        return self.stages[place[0]].loops.setdefault(place[1], Loop())

    def _new_slots(self, count: int) -> int:
        self.slot_count += count
        return self.slot_count - count

    def _place(self, number: int) -> None:
        node = self.program.nodes[number]
        stage = 0 if not node.inputs & _K else 1 if not node.inputs & ~(_K | _DX) else 2
        if node.op == "call" and node.data.keeps_memory:
            stage = 2
        stage = max([stage, *(self._places[arg][0] for arg in node.args)])
        depth = max(
            (d for s, d in map(self._places.__getitem__, node.args) if s == stage), default=0
        )
        place = self._places[number] = (stage, depth + (node.op == "result"))
        self.stages[stage].inputs |= node.inputs
        if node.op == "input":
            self.slots[number] = node.data
        elif node.op == "result":
            self.slots[number] = self.slots[node.args[0]] + node.data
        elif node.op == "call":
            first = self._new_slots(len(node.args))
            for slot, arg in enumerate(node.args, first):
                self._loop(self._places[arg]).stores.append((slot, arg))
            self.slots[number] = self._new_slots(node.data.results)
            self._loop(place).calls.append((node.data, first, self.slots[number]))
        elif node.op not in LEAVES:
            self._loop(place).nodes.append(number)
            for arg in node.args:
                self._share(arg, place)

    def _share(self, number: int, reader: tuple[int, int]) -> None:
        """Keep a value in the workspace if another loop reads it."""
        leaf = self.program.nodes[number].op in LEAVES
        if not leaf and number not in self.slots and self._places[number] != reader:
            self.slots[number] = self._new_slots(1)
            self._loop(self._places[number]).stores.append((self.slots[number], number))

    @property
    def operations(self) -> int:
        """The work left for each point when k alone varies."""
        return sum(len(loop.nodes) for stage in self.stages[1:] for loop in stage.loops.values())
