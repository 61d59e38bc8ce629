"""The commands and their options."""

from __future__ import annotations

import argparse
import re
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from .. import __version__
from .._language.axes import AXES

_SERRE = ("fdvm1", "fdvm2", "fdvm3", "fd-centred", "fd-lax-wendroff")
_PLOTS = (
    *(
        "phase-speed",
        "phase-ratio",
        "group-speed",
        "damping",
        "error",
        "error-parts",
        "error-total",
    ),
    *("error-real", "error-imaginary", "modulus", "mu", "spectrum", "map", "growth-map"),
    *("region", "polar-speed", "polar-damping", "omega-contours", "error-contours"),
    *("modulus-contours", "reflection", "reflection-angle", "grid-mode", "grid-spectrum"),
)
PARTS = (
    *("linearised", "terms", "F", "eigenvalues", "eigenvectors", "amplification"),
    *("characteristic_polynomial", "mu", "F_exact", "eigenvalues_exact", "eigenvectors_exact"),
    "omega_exact",
)
_INSIDE = "(default: 0.4, or less to stay inside the limit)"
_SERIES = "the highest power of dx in the series of the terms"
_SCHEME = "a built-in name or a file"
_OPTIONS: dict[str, dict[str, Any]] = {
    "--k": {"help": "the wavenumber"},
    "--dx": {"help": "the cell size"},
    "--dt": {"help": "the time step"},
    "--courant": {"metavar": "C", "help": "the Courant number, speed*dt/dx"},
    "--order": {"type": int, "metavar": "N", "help": "the highest power to give"},
    "--out": {"type": Path, "metavar": "PATH"},
    "--wide": {"action": "store_true", "help": "fit a two-column page: tables span both columns"},
    "--templates": {"type": Path, "metavar": "DIR", "help": "LaTeX templates that override ours"},
    "--label-prefix": {
        "metavar": "TEXT",
        "default": "",
        "help": "for two runs in one document (default: none)",
    },
    "--force": {"action": "store_true", "help": "replace files that are not as dispgen wrote them"},
    "--cells": {"metavar": "N", "help": "on a finite grid of so many cells"},
    "--keep": {
        "choices": ("positive", "max-norm"),
        "help": "ask for steps that keep that property",
    },
    "--amplitude": {"metavar": "A", "help": "the approximate response to a cosine of that size"},
    "--end": {"choices": ("left", "right"), "help": "(default: the first with boundary lines)"},
    "--space-only": {"action": "store_true", "help": "take the limit dt -> 0"},
}


def parse(argv: Sequence[str]) -> argparse.Namespace:
    parser = argparse.ArgumentParser(
        prog="dispgen",
        description="Dispersion and stability of numerical schemes, as LaTeX and as compiled C.",
        epilog="Bad input exits with 2, and a failed check or a false identity with 1.",
        allow_abbrev=False,
    )
    parser.add_argument("--version", action="version", version=f"dispgen {__version__}")
    commands = parser.add_subparsers(dest="command", required=True, metavar="COMMAND")

    def command(name: str, module: str, about: str, schemes: str | None = "one") -> _Command:
        return _Command(
            commands.add_parser(name, help=about, description=about, allow_abbrev=False),
            module,
            schemes,
        )

    command("list", "starting", "list the built-in schemes, space methods and integrators", None)

    new = command("new", "starting", "write a commented starter file", None)
    new.add("file", type=Path, nargs="?", help="the file to write (default: print it)")
    new.add("--from", dest="source", metavar="SCHEME", help="start from this built-in")

    one = command("eval", "numeric", "evaluate the compiled kernels at one point")
    one.wave().cells().step(required=True).add("--amplitude")

    show = command("show", "symbolic", "print derived formulas")
    show.add(
        "part", metavar="PART", nargs="?", choices=PARTS, help=f"only one of: {', '.join(PARTS)}"
    )

    series = command("series", "symbolic", "the Taylor series of a term in dx")
    series.add("term", metavar="TERM").add("--order", default=4)

    command("errors", "symbolic", "orders of accuracy and the series of the errors").add("--order")

    prove = command("prove", "symbolic", "whether an equation between terms holds; exit 1 if not")
    prove.add("identity", metavar="'LEFT = RIGHT'", help="in terms, parameters, k, dx and dt")

    modified = command("modified", "symbolic", "the modified equation of a scalar scheme")
    modified.add("--order", default=4, help="the highest derivative in x to give (default: 4)")
    modified.add("--latex", action="store_true", help="print it as LaTeX")

    stability = command("stability", "numeric", "the largest stable step and the mode that sets it")
    stability.cells().step(required=False).add("--cells").add("--keep")
    stability.add("--growth", default="0", metavar="G", help="the limit for |mu| <= 1 + G")
    stability.add(
        "--over",
        action="append",
        default=[],
        metavar="NAME[=LOW:HIGH]",
        help="the stable intervals of a parameter, or of dt; may repeat",
    )

    reflection = command("reflection", "ends", "what returns of a wave that runs into an end")
    reflection.wave().cells().step(required=True).add("--end")
    reflection.add("--mode", type=int, metavar="N", help="the incident one (default: the first)")
    condition = command("condition", "condition", "the stability condition as a formula")
    condition.add("--latex", action="store_true", help="print it as LaTeX").add("--keep")

    resolution = command("resolution", "numeric", "the points per wavelength for a tolerance", "+")
    resolution.add(
        "--tolerance", default="0.01", help="on the relative error of omega (default: 0.01)"
    )
    resolution.add("--k", default="1").add("--courant", default="0.4").add("--amplitude")

    about = "the cost of methods; --space and --time take lists, with commas"
    compare = command("compare", "compare", about).add("--k", default="1")
    compare.add("--tolerance", default="0.01", help="as for resolution (default: 0.01)")
    compare.add("--csv", action="store_true", help="print it as CSV")
    compare.add("--latex", action="store_true", help="print it as a LaTeX tabular").add(
        "--templates"
    )

    verify = command("verify", "numeric", "check the kernels against SymPy, and against a real run")
    verify.cells().add("--dt").add("--cells").add("--amplitude")
    verify.add("--keep", help="also check the time-step limit that preserves this property")

    build = command("build", "files", "write C and LaTeX, compile and cross-check", "*")
    build.add("--out", default=Path("generated"), help="the folder (default: generated)")
    build.add(
        "--check", action="store_true", help="change nothing; fail if the folder is out of date"
    )
    build.add("--wide").add("--templates").add("--label-prefix").add("--force")
    build.add("--order", help=_SERIES).add("--keep", help="also write the condition for that")
    build.add("--kernels", metavar="NAMES", help="write the C of only these, such as omega,F")

    report = command("report", "files", "write fragments, figures and a typeset document", "+")
    report.add("--out", required=True, help="the folder").add("--wide").add("--templates")
    report.add("--dx", default="1").add("--force").add("--label-prefix")
    report.add("--order", help=_SERIES)
    report.add("--courant", help=f"of the figures {_INSIDE}")
    report.add("--full", action="store_true", help="add every table and formula of every scheme")

    plot = command("plot", "files", "draw a figure, and write its data as CSV", "+")
    plot.add("--kind", choices=_PLOTS, default=_PLOTS[0], help="(default: %(default)s)")
    plot.add("--out", required=True, help="a .pdf, .svg or .png file")
    plot.add("--k").cells().step(required=False).add("--space-only").add("--force")
    plot.add("--cells").add("--end").add("--amplitude")
    plot.add("--angle", metavar="DEGREES[,UP]", help="of a curve (default: the diagonal)")
    plot.add("--kz", help="of the slice for polar plots and contours (default: 0)")
    for axis in "xy":
        plot.add(f"--{axis}", metavar="AXIS", help="for a map, such as 'dx/H=0.1:10:log'")

    sweep = command("sweep", "files", "evaluate on a grid; any number may be LOW:HIGH:COUNT[:log]")
    sweep.wave().cells().step(required=False).add("--amplitude")
    quantities = "a kernel, such as mu, damping or spectral_radius, or a term (default: omega)"
    sweep.add("--quantity", default="omega", help=quantities)
    sweep.add("--out", required=True, help="a .csv or .npy file")
    sweep.add("--threads", type=int, metavar="N", help="(default: all cores)")
    return parser.parse_args(_negatives_joined(argv))


class _Command:
    def __init__(self, parser: argparse.ArgumentParser, module: str, schemes: str | None) -> None:
        self.parser = parser
        parser.set_defaults(module=module, cells=None, amplitude=None)
        if schemes == "one":
            self.add("scheme", metavar="SCHEME", help=_SCHEME)
        elif schemes:
            usual = " (default: the five Serre schemes)" * (schemes == "*")
            self.add(
                "schemes", metavar="SCHEME", nargs=schemes, default=_SERRE, help=_SCHEME + usual
            )
        if schemes:
            self.add(
                "--set",
                action="append",
                default=[],
                metavar="NAME=VALUE",
                help="give a parameter a value; may repeat",
            )
            self.add("--time", metavar="METHOD", help="swap the integrator: a name or a TOML table")
            self.add("--space", metavar="METHOD", help="swap the space method, likewise")
            self.add(
                "--assume",
                action="append",
                metavar="INEQUALITY",
                help="settle min, max and abs, as with 'abs(U) < sqrt(g*H)'; may repeat",
            )
            self.add(
                "--convention",
                metavar="wt+kx|kx-wt",
                help="a mode is exp(i(omega t + k x)), the default, or exp(i(k x - omega t))",
            )
            self.add("--exact-decimals", action="store_true", help="take long decimals as exact")
            self.add("--engine", choices=("exact", "numeric"), help="(default: chosen by the cost)")
        self.add("--json", action="store_true", help="print one JSON object")

    def add(self, name: str, **settings: Any) -> _Command:
        settings = _OPTIONS.get(name, {}) | settings
        if name in _OPTIONS and "default" in settings and "default" not in settings["help"]:
            settings["help"] += " (default: %(default)s)"
        self.parser.add_argument(name, **settings)
        return self

    def wave(self) -> _Command:
        self.add("--k")
        for axis in AXES:
            self.add(f"--k{axis}", help=f"that along {axis}, on several axes")
        return self

    def cells(self) -> _Command:
        self.add("--dx")
        for axis in AXES[1:]:
            self.add(f"--d{axis}", help=f"that along {axis} (default: dx)")
        return self

    def step(self, required: bool) -> _Command:
        group = self.parser.add_mutually_exclusive_group(required=required)
        for name in ("--dt", "--courant"):
            group.add_argument(name, **_OPTIONS[name])
        return self


def _negatives_joined(argv: Sequence[str]) -> list[str]:
    """argparse takes -1e-8, -pi and -1:1:5 for options, unless they follow an equals sign."""
    joined: list[str] = []
    for word in argv:
        if (
            joined
            and re.fullmatch(r"--(?!json)[a-z]+", joined[-1])
            and re.match(r"-(?!h$|-)", word)
        ):
            joined[-1] += f"={word}"
        elif re.match(r"-[^-].*=", word):  # an identity such as -a=b; with a space it is no option
            joined.append(f" {word}")
        else:
            joined.append(word)
    return joined
