"""A program as short loops over a block of points, each run only when its inputs change."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field

from ..._language.axes import AXES
from .program import RARE, Call, Program, Value

_ANGLE = 0b11  # the bits of k and dx, in one dimension
LEAVES = ("constant", "pi", "infinity")
_LATENCY = {"divide": 13, "sqrt": 20, "input": 0, "result": 0, **dict.fromkeys(LEAVES, 0)}  # else 3
_LONGEST_CHAIN = 30  # cycles

Place = tuple[int, int]  # a stage, and a loop within it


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
    """Short loops let the processor overlap points, which one long chain would not."""

    def __init__(self, program: Program, outputs: Sequence[Value], arguments: int) -> None:
        self.program, self.outputs = program, [value.number for value in outputs]
        between = [f"The axis {axis}" for axis in AXES[: program.axes]]
        between = between if program.axes > 1 else ["The angle k dx"]
        self.stages = [Stage(name) for name in ("Parameters and steps", *between, "Each point")]
        self._each = each = len(self.stages) - 1
        self.slots: dict[int, int] = {}
        self.slot_count = arguments
        self._places: dict[int, Place] = {}
        self._waits: dict[int, int] = {}  # cycles from the start of its loop until a node is ready
        before, self.seldom, after = round_rare_choices(program, self.outputs)
        for number in before:
            self._place(number, *self._earliest(number))
        inputs = [arg for n in self.seldom for arg in program.nodes[n].args if arg in self._places]
        depth, wait = self._latest(inputs, each)
        for number in self.seldom:
            self._place(number, (each, depth), wait)
        for number in after:
            self._place(number, *self._earliest(number))
        last = max((depth for stage, depth in self._places.values() if stage == each), default=0)
        self.last = self._loop((each, last))
        for number in self.outputs:
            self._share(number, (each, last))

    def _loop(self, place: Place) -> Loop:
        return self.stages[place[0]].loops.setdefault(place[1], Loop())

    def _new_slots(self, count: int) -> int:
        self.slot_count += count
        return self.slot_count - count

    def _latest(self, numbers: Sequence[int], stage: int) -> tuple[int, int]:
        """The loop and the cycle at which these nodes are all ready."""
        times = (
            (self._places[n][1], self._waits[n]) for n in numbers if self._places[n][0] == stage
        )
        return max(times, default=(0, 0))

    def _earliest(self, number: int) -> tuple[Place, int]:
        nodes, node = self.program.nodes, self.program.nodes[number]
        waves = node.inputs & self.program.waves
        stage = waves.bit_length() if waves.bit_count() < 2 else self._each
        if self.program.axes == 1 and waves:
            # What follows from sin and cos of the angle is cheaper to redo than to store and load.
            is_cheap = any(nodes[arg].op == "result" for arg in node.args)
            stage = self._each if is_cheap or node.inputs & ~_ANGLE else stage
        if node.op == "call" and node.data.keeps_memory:
            stage = self._each
        stage = max([stage, *(self._places[arg][0] for arg in node.args)])
        depth, wait = self._latest(node.args, stage)
        latency = _LATENCY.get(node.op, 3)
        if node.op == "result" or (
            stage == self._each and latency > 3 and wait + latency > _LONGEST_CHAIN
        ):
            depth, wait = depth + 1, 0
        return (stage, depth), wait + latency

    def _place(self, number: int, place: Place, wait: int) -> None:
        node = self.program.nodes[number]
        self._places[number], self._waits[number] = place, wait
        self.stages[place[0]].inputs |= node.inputs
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

    def _share(self, number: int, reader: Place) -> None:
        """Keep a value in the workspace if another loop reads it."""
        leaf = self.program.nodes[number].op in LEAVES
        if not leaf and number not in self.slots and self._places[number] != reader:
            self.slots[number] = self._new_slots(1)
            self._loop(self._places[number]).stores.append((self.slots[number], number))

    @property
    def axis_of_slot(self) -> list[int]:
        """For each slot, the axis whose stage fills it; else -1."""
        found, nodes = [-1] * self.slot_count, self.program.nodes
        for number, slot in self.slots.items():
            if 0 < (stage := self._places[number][0]) < self._each and nodes[number].op != "input":
                found[slot] = stage - 1
        for stage, one in enumerate(self.stages[1:-1]):
            for loop in one.loops.values():
                for slot, _ in loop.stores:
                    found[slot] = stage
        return found

    @property
    def operations(self) -> int:
        """The work left for each point when k alone varies."""
        return sum(len(loop.nodes) for stage in self.stages[1:] for loop in stage.loops.values())


def round_rare_choices(
    program: Program, outputs: Sequence[int]
) -> tuple[list[int], list[int], list[int]]:
    """The nodes before the rare choices; those, with what only their rare side needs; the rest."""
    nodes, needed = program.nodes, program.needed(outputs)
    always = set(outputs)
    for number in reversed(needed):
        node = nodes[number]
        if (
            number in always
            or node.op in ("call", "result", "input")
            or not node.inputs & program.waves
        ):
            rare = node.op == RARE and node.inputs & program.waves
            always.update([number, *(node.args[:2] + node.args[3:] if rare else node.args)])
    seldom = {
        n
        for n in needed
        if n not in always or (nodes[n].op == RARE and nodes[n].inputs & program.waves)
    }
    after: set[int] = set()
    for number in needed:
        if any(
            arg in after or (arg in seldom and nodes[arg].op == RARE) for arg in nodes[number].args
        ):
            after.add(number)
    if after & seldom:  # one rare choice feeds another, so they cannot share one branch
        return needed, [], []
    return [n for n in needed if n not in seldom and n not in after], sorted(seldom), sorted(after)
