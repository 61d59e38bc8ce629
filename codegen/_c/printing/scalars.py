"""Nodes of a program as plain C for one point: arguments by name, and compound expressions.

Brackets keep every operation in its order, so nothing cancels that does not in the array form.
"""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Iterable, Sequence
from typing import NamedTuple

from ..._language.axes import AXES
from ..lowering.kernels import Domain
from ..lowering.program import ATAN2, LOG, RARE, SINCOS, Call, Program, Value
from ..lowering.schedule import round_rare_choices
from .vectors import literal

_CHOICE, _SUM, _PRODUCT, _ATOM = range(4)  # how tightly a piece of text binds
_INFIX = {"add": "+", "subtract": "-", "multiply": "*", "divide": "/"}
_FUNCTIONS = {"abs": "fabs", **{f: f for f in "sqrt exp log sin cos tan pow".split()}}
_CONSTANTS = {"pi": "3.141592653589793", "infinity": "INFINITY"}
_LONGEST = 72  # characters; a longer expression gets a name
_TAKEN = re.compile(
    r"t\d+|.*_.*|.*[A-Z].*[A-Z].*[A-Z].*|auto|break|case|char|const|continue|default|do|double|else"
    r"|enum|extern|float|for|goto|if|inline|int|long|register|restrict|return|short|signed|sizeof"
    r"|static|struct|switch|typedef|union|unsigned|void|volatile|while|asm|typeof|bool|true|false"
    r"|alignas|alignof|constexpr|nullptr|linux|unix|i386|sun|errno|in|step|out|arguments|fabs|pow"
    r"|atan2|log1p|isnan|copysign|I"
    r"|and|bitand|bitor|catch|class|compl|concept|consteval|constinit|decltype|delete|explicit"
    r"|export|friend|mutable|namespace|new|noexcept|not|operator|or|private|protected|public"
    r"|requires|template|this|throw|try|typeid|typename|using|virtual|xor"  # those of C++
)


def c_name(name: str) -> str:
    """A parameter keeps its name, unless C or the generated code has a use for it."""
    return f"p_{name}" if _TAKEN.fullmatch(name) else name


def is_closed_form(values: Sequence[Value]) -> bool:
    """Whether they need no routine of the runtime that libm lacks."""
    return {call.routine for call in calls_of(values)} <= {c.routine for c in (SINCOS, ATAN2, LOG)}


def calls_of(values: Sequence[Value]) -> list[Call]:
    program = values[0].program
    nodes = (program.nodes[number] for number in program.needed(v.index for v in values))
    return [node.data for node in nodes if node.op == "call"]


class _Text(NamedTuple):
    code: str
    binding: int

    def within(self, binding: int) -> str:
        return self.code if self.binding >= binding else f"({self.code})"


class Statements:
    """The body of a function. A value gets a name if it is used twice or is long to write."""

    def __init__(self, program: Program, arguments: Sequence[str], wanted: Sequence[Value]) -> None:
        self._program, self._arguments = program, arguments
        self._texts: dict[int, _Text] = {}
        self._temporaries = 0
        self.lines: list[str] = []
        self._uses = Counter(value.number for value in wanted)
        for number in program.needed(list(self._uses)):
            node = program.nodes[number]
            # These print each of their operands twice.
            repeats = node.op in ("min", "max", RARE) or (node.op == "call" and node.data == LOG)
            self._uses.update(node.args * (1 + repeats))

    def define(self, numbers: Iterable[int], heading: str = "") -> None:
        """Write those of some nodes that are not yet written."""
        start = len(self.lines)
        for number in numbers:
            node = self._program.nodes[number]
            if number not in self._texts and node.op != "call":
                text = self._text(number)
                is_short = self._uses[number] == 1 and len(text.code) <= _LONGEST
                is_plain = not node.args or (is_short and node.op != "result")
                self._texts[number] = text if is_plain else self._named(number, text)
        if heading and len(self.lines) > start:
            self.lines[start:start] = ["", f"/* {heading} */"]

    def define_seldom(self, numbers: Sequence[int]) -> None:
        """Rare choices take their usual side, and the work for the other is done only if needed."""
        nodes, texts = self._program.nodes, self._texts
        choices = {n: self._temporary() for n in numbers if nodes[n].op == RARE}
        self.lines += ["", "/* Another form, for where the usual one would lose its digits */"]
        self.lines += [f"double {t} = {texts[nodes[n].args[3]].code};" for n, t in choices.items()]
        sides = ([texts[arg].within(_SUM) for arg in nodes[n].args[:2]] for n in choices)
        self.lines.append(f"if ({' || '.join(dict.fromkeys(map(' < '.join, sides)))}) {{")
        start = len(self.lines)
        self.define(n for n in numbers if n not in choices)
        self.lines += [f"{name} = {self._text(n).code};" for n, name in choices.items()]
        self.lines[start:] = [*(f"    {line}" for line in self.lines[start:]), "}"]
        texts |= {n: _Text(name, _ATOM) for n, name in choices.items()}

    def _temporary(self) -> str:
        self._temporaries += 1
        return f"t{self._temporaries}"

    def __getitem__(self, value: Value) -> str:
        return self._texts[value.number].code

    def _named(self, number: int, text: _Text) -> _Text:
        node, nodes = self._program.nodes[number], self._program.nodes
        if node.op == "result" and nodes[node.args[0]].data == SINCOS:
            axis = (node.inputs & self._program.waves).bit_length() - 1
            name = f"{('sin', 'cos')[node.data]}_half" + f"_{AXES[axis]}" * (self._program.axes > 1)
        elif node.op == "sqrt" and nodes[node.args[0]].op == "input":
            name = f"sqrt_{self._texts[node.args[0]].code}"
        elif re.fullmatch(r"((?!t\d)\w+) \* \1", text.code):
            name = f"{text.code.split()[0]}_squared"
        else:
            name = ""
        if not name or any(f"double {name} =" in line for line in self.lines):
            name = self._temporary()
        self.lines.append(f"const double {name} = {text.code};")
        return _Text(name, _ATOM)

    def _text(self, number: int) -> _Text:
        node = self._program.nodes[number]
        if node.op == "input":
            return _Text(self._arguments[node.data], _ATOM)
        if not node.args:
            return _Text(_CONSTANTS.get(node.op) or literal(node.data), _ATOM)
        source = self._program.nodes[node.args[0]] if node.op == "result" else node
        args = [self._texts[arg] for arg in source.args]
        plain = [arg.within(_SUM) for arg in args]
        if node.op in _INFIX:
            binding = _SUM if node.op in ("add", "subtract") else _PRODUCT
            if node.op in ("add", "multiply") and args[1].binding == binding < args[0].binding:
                args.reverse()  # the same result, with one pair of brackets less
            left, right = args[0].within(binding), args[1].within(binding + 1)
            return _Text(f"{left} {_INFIX[node.op]} {right}", binding)
        if node.op == "negate":  # unlike -x, this makes no negative zero
            return _Text(f"0 - {args[0].within(_PRODUCT)}", _SUM)
        if node.op in ("if_less", RARE):
            return _Text("{} < {} ? {} : {}".format(*plain), _CHOICE)
        if node.op in ("min", "max"):  # unlike fmin and fmax, this passes a NaN on
            a, b = plain
            order = "<" if node.op == "min" else ">"
            if not self._program.nodes[node.args[1]].inputs:
                return _Text(f"{b} {order} {a} ? {b} : {a}", _CHOICE)
            unordered = f" || isnan({a})" * bool(self._program.nodes[node.args[0]].inputs)
            return _Text(f"{a} {order} {b}{unordered} ? {a} : {b}", _CHOICE)
        if source.data == LOG:
            return _Text("fabs({0} - 1) < 0.4 ? log1p({1}) : log({0})".format(*plain), _CHOICE)
        if node.op == "sign":
            return _Text(f"copysign(1, {plain[0]})", _ATOM)
        name = _FUNCTIONS.get(node.op) or ("atan2" if source.data == ATAN2 else None)
        return _Text(f"{name or ('sin', 'cos')[node.data]}({', '.join(plain)})", _ATOM)


def body(
    arguments: Sequence[str], domain: Domain, outputs: Sequence[Value], remarks: Sequence[str] = ()
) -> list[str]:
    """Refuse parameters outside the domain, and then fill `out`. A remark names its output."""
    program = outputs[0].program
    code = Statements(program, arguments, [*domain.values, *outputs])
    code.define(program.needed(value.number for value in domain.values), "Where the formulas hold")
    for margin, strict in domain.margins:
        code.lines.append(f"if (!(({code[margin]}) {'>' if strict else '>='} 0)) return -4;")
    code.lines += [f"if (({code[kink]}) == 0) return -1;" for kink in domain.kinks]
    before, seldom, after = round_rare_choices(program, [value.number for value in outputs])
    without_k = (number for number in before if not program.nodes[number].inputs & program.waves)
    code.define(without_k, "From the parameters and the steps")
    code.define(before, "From the wavenumber")
    if seldom:
        code.define_seldom(seldom)
        code.define(after, "The results")
    code.lines.append("")
    for n, value in enumerate(outputs):
        code.lines.append(
            f"out[{n}] = {code[value]};" + (f" /* {remarks[n]} */" if remarks else "")
        )
    return code.lines
