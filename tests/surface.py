"""The public surface, as plain data. Run against a release, this file records what it promises:

PYTHONPATH=ITS_CHECKOUT python tests/surface.py SCHEME_FOLDER > tests/released/VERSION.json

The scheme files of the release lie in tests/released/SCHEME_FOLDER.
"""

import contextlib
import dataclasses
import inspect
import io
import json
import re
import sys
import tempfile
import tomllib
from pathlib import Path

import codegen
import dispgen
from codegen._cli.main import main

RELEASED = Path(__file__).parent / "released"
PARENTS = ("serre", "fdvm", "fd")
SERRE = "fdvm1 fdvm2 fdvm3 fd-centred fd-lax-wendroff"
TEXTBOOK = "upwind leapfrog heat-explicit dg1 wave-staggered shallow-water-rusanov"
BOUNDED = "heat-robin mur"
COMMANDS = (
    "list",
    "new {out}/new.toml",
    "eval upwind --k 1 --dx 1 --dt 0.5",
    "show upwind",
    "series upwind F_qq",
    "errors upwind",
    "modified upwind",
    "stability upwind --dx 1",
    "resolution upwind",
    "verify upwind",
    "build upwind --out {out}/build",
    "build upwind --out {out}/build --check",
    "report upwind --out {out}/report",
    "plot upwind --out {out}/plot.png",
    "sweep upwind --k 0:1:3 --dx 1 --dt 1 --out {out}/sweep.csv",
    "condition upwind",
    "prove upwind F_qq=F_qq",
    "compare upwind",
    "stability upwind --dx 1 --dt 0.5 --over a",
    "eval donor-cell --kx 1 --ky 1 --dx 1 --dt 0.25",
    "stability heat-robin --dx 1",
    "stability upwind --dx 1 --keep positive",
    "reflection mur --kx 1 --ky 0.5 --dx 0.1 --dt 0.05",
    "eval muscl --k 1 --dx 1 --dt 0.25 --amplitude 1",
)


def printed(words):
    with contextlib.redirect_stdout(io.StringIO()) as out, contextlib.suppress(SystemExit):
        assert main(words.split()) == 0, words
    return out.getvalue()


def key_paths(value, path=""):
    if isinstance(value, dict):
        for key, item in value.items():
            yield f"{path}{key}"
            yield from key_paths(item, f"{path}{key}/")
    elif isinstance(value, list):
        for item in value:
            yield from key_paths(item, path)


def json_keys(out):
    answers = {line: json.loads(printed(f"{line} --json".format(out=out))) for line in COMMANDS}
    return {line: sorted(set(key_paths(answer))) for line, answer in answers.items()}


def options():
    """The flags of each command, and the choices of those that have some."""
    helps = {verb: printed(f"{verb} --help") for verb in (line.split()[0] for line in COMMANDS)}
    return {
        verb: sorted(
            {*re.findall(r"--[a-z-]*[a-z]", text), *re.findall(r"[{,]([a-z][a-z-]+)", text)}
        )
        for verb, text in helps.items()
    }


def members(thing):
    """Each public name; for a function, each argument with its place, kind and default too."""
    fields = dataclasses.fields(thing) if dataclasses.is_dataclass(thing) else ()
    for name in {*getattr(thing, "__all__", dir(thing)), *(field.name for field in fields)}:
        if name.startswith("_"):
            continue
        yield name
        member = getattr(thing, name, None)
        if inspect.isroutine(member):
            for place, one in enumerate(inspect.signature(member).parameters.values()):
                where = place if one.kind < one.VAR_POSITIONAL else "keyword"
                yield f"{name}({where}: {one.replace(annotation=one.empty)})"
                if one.default is not one.empty:  # a needed argument may become optional
                    yield f"{name}({where}: {one.name})"
        elif inspect.isclass(member):
            yield from (f"{name} is a {base.__name__}" for base in member.__mro__)


def python_names():
    scheme = codegen.load("upwind")
    errors = scheme.errors()
    reflection = codegen.load("mur").reflection(kx=1, ky=0.5, dx=0.1, dt=0.05)
    things = {
        "codegen": codegen,
        "plot": codegen.plot,
        "scheme": scheme,
        "kernel": scheme.compile(),
        "kernel.space": scheme.compile().space,
        "series": scheme.series("F_qq", 1),
        "errors": errors,
        "mode": errors.modes[0],
        "modified": scheme.modified_equation(),
        "stability": scheme.stability(dx=1),
        "resolution": scheme.resolution(0.01),
        "verification": scheme.verify(),
        "condition": scheme.condition(),
        "proof": scheme.prove("F_qq = F_qq"),
        "pair": codegen.compare("upwind")[0],
        "dispgen": dispgen,
        "witness": scheme.stability(dx=1).witness,
        "reflection": reflection,
        "reflected wave": reflection.waves[0],
    }
    return {name: sorted(members(thing)) for name, thing in things.items()}


def folder(path):
    """What a C program or a paper may name in a build or a report."""

    def found(pattern, files):
        texts = (file.read_text(encoding="utf-8") for file in path.glob(files))
        return sorted({hit for text in texts for hit in re.findall(pattern, text, re.MULTILINE)})

    return {
        "files": sorted(p.relative_to(path).as_posix() for p in path.rglob("*") if p.is_file()),
        "prototypes": found(r"^(?:int|double) .*;$", "c/*.h"),
        "labels": sorted(
            f"{file.stem}: {label}"
            for file in path.glob("latex/*.tex")
            for label in re.findall(r"\\label\{(.*?)\}", file.read_text(encoding="utf-8"))
        ),
        "macros": found(r"\\csname dispgen/\\detokenize\{([^#{}]*)\}", "latex/macros.tex"),
    }


def meaning(path):
    """What a scheme file says: its names, and its matrix at one point: of a step, or F.

    A bounded domain has no such matrix, so its stability limit stands in.
    """
    scheme = codegen.load(path)
    keys = tomllib.loads(path.read_text(encoding="utf-8"))
    if "boundary" in keys or "grid" in keys:
        limit = scheme.stability(None if "x" in keys.get("grid", {}) else 1).max_dt
        names = [scheme.title, [*scheme.unknowns], scheme.parameters]
        return {"names": names, "step": [float(f"{limit:.6g}")]}
    point = {symbol: 0.3 + n / 8 for n, symbol in enumerate(scheme.symbols.values())}
    matrix = scheme.amplification if len(scheme.unknowns) < 4 or scheme.F is None else scheme.F
    step = [complex(entry.xreplace(point)) for entry in matrix]
    return {
        "names": [scheme.title, [*scheme.unknowns], scheme.parameters, [*scheme.terms]],
        "step": [part for z in step for part in (z.real, z.imag)],
    }


def record(out, schemes):
    folders = {}
    files = sorted(schemes.glob("*.toml"))
    for number, words in enumerate(
        f"{verb} {names}" for names in (SERRE, TEXTBOOK, BOUNDED) for verb in ("build", "report")
    ):
        printed(f"{words} --out {out}/{number}")
        folders[words] = folder(out / str(number))
    return {
        "json": json_keys(out),
        "options": options(),
        "python": python_names(),
        "folders": folders,
        "scheme_folder": schemes.name,
        "schemes": {p.name: meaning(p) for p in files if p.stem not in PARENTS},
    }


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        print(json.dumps(record(Path(scratch), RELEASED / sys.argv[1]), indent=0))
