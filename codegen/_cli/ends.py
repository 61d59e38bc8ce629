"""The command `reflection`."""

from __future__ import annotations

from argparse import Namespace
from dataclasses import asdict

from .. import _pipeline
from .._language.values import argument
from .._notes import note
from .._studies.ends.reflection import reflection
from .options import grid_texts, numeric_models, with_step
from .output import Output, blocks, table


def run_reflection(options: Namespace) -> Output:
    ((model, given),) = numeric_models(options, [options.scheme])
    problem = _pipeline.line_problem(model)
    texts = grid_texts(options, model, with_wave=True)
    given = problem.with_cell_size(given | {n: argument(t, n)[1] for n, t in texts.items()})
    found = reflection(problem, with_step(options, model, given), options.end, options.mode)
    for sentence in found.notes:
        note(sentence)
    rows = [("end", found.end), ("incident mode", found.mode), ("reflection", found.reflection)]
    waves = [[wave.k, wave.size, wave.coefficient, wave.decay] for wave in found.waves]
    listed = table([["returns with k", "size", "coefficient", "decay a cell"], *waves], 7)
    return Output(asdict(found), blocks(table(rows, 7), listed if waves else "No wave returns."))
