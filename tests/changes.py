"""Changes to a scheme that must leave its verdict as it is. They work on the text of its keys."""

import re
import tomllib
from dataclasses import dataclass, replace

import dispgen
from support import ROOT

KEPT = "unknowns equations time space parameters positive base pde speed assume".split()


@dataclass(frozen=True)
class Question:
    """A scheme, the values at which it is asked, and the unit of time of the answer."""

    table: dict
    values: dict
    engine: str | None = None
    second: float = 1.0

    def answer(self):
        return dispgen.from_dict(self.table, engine=self.engine).stability(**self.values)

    @property
    def axes(self):
        if "space" in self.table:
            return 1 + bool(re.search(r"ddy|_\w*y", self.table["pde"]))
        indices = re.findall(r"\[([^]]*)\]", self.table["equations"])
        return max(sum(not re.match(r"\s*[nt]", i) for i in one.split(",")) for one in indices)

    def with_texts(self, change, keys=("equations", "pde")):
        changed = {key: change(self.table[key]) for key in keys if key in self.table}
        return replace(self, table=self.table | changed)


def table_of(name):
    """That of a built-in or of a test scheme, with what it extends."""
    paths = (ROOT / folder / f"{name}.toml" for folder in ("codegen/schemes", "tests/schemes"))
    own = tomllib.loads(next(path for path in paths if path.exists()).read_text(encoding="utf-8"))
    table = table_of(own["extends"]) if "extends" in own else {}
    for key in own.keys() & KEPT:
        table[key] = table.get(key, "") + "\n" + own[key] if key == "equations" else own[key]
    return table


def question(table, **values):
    """With the pde as one text in ddt and ddx, and every cell size given."""
    pde = table.get("pde", "")
    pde = re.sub(
        r"\b(\w+)_([txyz]+)\b",
        lambda m: "".join(f"dd{c}(" for c in m[2]) + m[1] + ")" * len(m[2]),
        pde if isinstance(pde, str) else "\n".join(pde),
    )
    asked = Question(table | ({"pde": pde} if pde else {}), {})
    sizes = dict.fromkeys(["dx", "dy", "dz"][: asked.axes], values.get("dx", 1.0))
    return replace(asked, values=sizes | values)


def _scaled_calls(text, names, factor):
    """Each name(...) as (factor*name(...))."""
    for found in reversed(list(re.finditer(rf"\b({names})\(", text))):
        end, depth = found.end(), 1
        while depth:
            depth += {"(": 1, ")": -1}.get(text[end], 0)
            end += 1
        text = f"{text[: found.start()]}({factor}*{text[found.start() : end]}){text[end:]}"
    return text


def in_units(asked, length=0, time=0, **unknowns):
    """Every length, every time and each named unknown is 10 to that power times as large."""
    metre, second = f"10^({length})", f"10^({time})"

    def scaled(text):
        text = re.sub(r"\b(d[xyz])\b", rf"(\1/{metre})", text)
        text = re.sub(r"\bdt\b", f"(dt/{second})", text)
        text = _scaled_calls(_scaled_calls(text, "ddt", second), "dd[xyz]", metre)
        for name, power in unknowns.items():
            text = re.sub(rf"\b{name}\b(\[[^]]*\])?", rf"(\g<0>/10^({power}))", text)
        return text

    asked = asked.with_texts(scaled)
    asked = asked.with_texts(lambda text: f"({scaled(text)})*{metre}/{second}", ["speed"])
    base = {u: f"({v})*10^({unknowns.get(u, 0)})" for u, v in asked.table.get("base", {}).items()}
    sizes = {n: v * 10.0**length for n, v in asked.values.items() if n in ("dx", "dy", "dz")}
    table = asked.table | ({"base": base} if base else {})
    return replace(asked, table=table, values=asked.values | sizes, second=10.0**time)


def in_drawn_units(asked, draw):
    powers = {name: draw.choice((-12, -5, 0, 7, 12)) for name in asked.table["unknowns"]}
    return in_units(asked, draw.choice((-12, -3, 6, 12)), draw.choice((-12, -6, 4, 12)), **powers)


def with_values_as_defaults(asked, _=None):
    defaults = asked.table.get("parameters", {})
    moved = {name: value for name, value in asked.values.items() if name in defaults}
    sizes = {name: value for name, value in asked.values.items() if name not in defaults}
    return replace(asked, table=asked.table | {"parameters": defaults | moved}, values=sizes)


def with_unknowns_reversed(asked, _=None):
    return replace(asked, table=asked.table | {"unknowns": asked.table["unknowns"][::-1]})


def with_axes_swapped(asked, _=None):
    """x and y, for a scheme whose indices are i and j."""
    other = {"i": "j", "j": "i", "x": "y", "y": "x"}

    def indices(found):
        parts = [re.sub("[ij]", lambda m: other[m[0]], p.strip()) for p in found[1].split(",")]
        return f"[{', '.join(sorted(parts, key=lambda part: 'nijk'.index(part[0])))}]"

    def swapped(text):
        text = re.sub(r"\b(dd?)([xy])\b", lambda m: m[1] + other[m[2]], text)
        return re.sub(r"\[([^]]*)\]", indices, text)

    sizes = {"dx": asked.values["dy"], "dy": asked.values["dx"]}
    table = {key: value for key, value in asked.with_texts(swapped).table.items() if key != "speed"}
    return replace(asked, table=table, values=asked.values | sizes)


def with_an_idle_axis(asked, _=None):
    """For a scheme on one axis."""
    asked = asked.with_texts(lambda text: re.sub(r"j([^],]*)\]", r"i\1, j]", text), ["equations"])
    return replace(asked, values=asked.values | {"dy": 3 * asked.values["dx"]})


def with_a_stiff_field(asked, _=None):
    """It decays at a rate of 1e12, by the backward Euler method, and touches nothing else.

    For a fully discrete scheme: under an explicit integrator it would set the limit.
    """
    cell = ("j", "i, j", "i, j, k")[asked.axes - 1]
    added = {
        "equations": f"stiff[n+1, {cell}] = stiff[n, {cell}] - 10^12*dt*stiff[n+1, {cell}]",
        "pde": "ddt(stiff) = -10^12*stiff",
    }
    table = asked.table | {k: f"{asked.table[k]}\n{added[k]}" for k in added if k in asked.table}
    return replace(asked, table=table | {"unknowns": [*table["unknowns"], "stiff"]})


def by_the_numeric_engine(asked, _=None):
    return replace(asked, engine="numeric")


def changes_for(asked):
    """Those that apply."""
    found = [in_drawn_units, by_the_numeric_engine]
    is_written_out = "space" not in asked.table
    if asked.values.keys() & asked.table.get("parameters", {}).keys():
        found.append(with_values_as_defaults)
    if len(asked.table["unknowns"]) > 1:
        found.append(with_unknowns_reversed)
    if is_written_out and asked.axes == 1:
        found.append(with_an_idle_axis)
    if is_written_out and asked.axes > 1 and "[t" not in asked.table["equations"]:
        found.append(with_axes_swapped)
    if is_written_out and "time" not in asked.table and "[t" not in asked.table["equations"]:
        found.append(with_a_stiff_field)
    return found


def gist(asked):
    """The verdict, the limits in the first units, and the notes without their numbers."""
    found = asked.answer()
    notes = [re.sub(r"(Courant number |dt = )?[-\d][-+\d.e, ]*", "#", one) for one in found.notes]
    limits = [(limit or 0) / asked.second for limit in (found.max_dt, found.practical_dt)]
    return found.verdict, limits, notes
