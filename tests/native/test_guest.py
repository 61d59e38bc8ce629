"""Inside other people's programs: beside their threads, forks, settings and modules."""

import multiprocessing
import os
import pickle
import signal
import subprocess
import threading
from concurrent.futures import ThreadPoolExecutor

import flint
import mpmath
import numpy as np
import pytest
import threadpoolctl

import dispgen
import large
from codegen import _background, _pipeline, _process
from codegen._c.running import compiler
from support import ROOT, UPWIND, builtin, need, run_python


def dg(degree):
    return dispgen.from_dict(large.dg(degree), engine="numeric")


def tiny_damping(kernel):
    """Hu, Hussaini and Rasetarinera: (3!/7!)² θ⁸/2 for degree 3, at long waves."""
    return kernel.space.damping(k=1e-3, dx=1)[0] / ((6 / 5040) ** 2 * 1e-24 / 2)


def blas_threads():
    return [one["num_threads"] for one in threadpoolctl.threadpool_info()]


@pytest.mark.slow
def test_threads_neither_disturb_each_other_nor_leave_a_setting_changed():
    kernel, before = dg(3).compile(), (flint.ctx.prec, blas_threads())
    with ThreadPoolExecutor(2) as pool:
        checking = pool.submit(dispgen.loads(UPWIND).verify)
        rounds = []
        while not checking.done() or len(rounds) < 5:
            rounds.append(pool.submit(tiny_damping, kernel).result())
        checking.result()
    assert rounds == pytest.approx([1] * len(rounds), rel=1e-5)
    assert (flint.ctx.prec, blas_threads()) == before


def test_blas_is_restored_when_the_first_thread_is_not_the_last_to_leave():
    entered, left = threading.Event(), threading.Event()

    def stay():
        with _process.single_threaded():
            entered.set()
            left.wait()

    before = blas_threads()
    with _process.single_threaded():
        assert 1 in blas_threads()
        (other := threading.Thread(target=stay)).start()
        entered.wait()
    left.set()
    other.join()
    assert blas_threads() == before


def test_only_one_module_sets_the_precision():
    setters = [
        path.name
        for path in (ROOT / "codegen").rglob("*.py")
        if any(mark in path.read_text() for mark in ("workprec", "workdps", "ctx.prec =", "mp.dps"))
    ]
    assert setters == ["_process.py"]


@pytest.mark.slow
def test_the_users_own_settings_change_no_result(monkeypatch, own_cache):
    for owner, name, value in (
        (flint.ctx, "prec", 3),
        (flint.ctx, "cap", 1),
        (mpmath.mp, "prec", 3),
    ):
        monkeypatch.setattr(owner, name, value)
    monkeypatch.setattr(flint.ctx, "pretty", False)
    scheme = dispgen.load("upwind3")
    found = scheme.stability(dx=1).max_dt, scheme.condition().max_dt, scheme.verify().max_dt
    damping, orders = tiny_damping(dg(3).compile()), dg(2).errors().space_order
    monkeypatch.undo()
    assert found[0] == pytest.approx(1.6258906661547) and found[2] == pytest.approx(0.47 * found[0])
    assert float(found[1].subs(dict.fromkeys(found[1].free_symbols, 1))) == pytest.approx(found[0])
    assert (damping, orders) == (pytest.approx(1, rel=1e-5), 5)


def in_a_child(kernel, results):
    results.put((tiny_damping(kernel), flint.ctx.prec, blas_threads()))


@pytest.mark.filterwarnings("ignore:.*fork")
def test_a_fork_while_another_thread_is_at_work():
    kernel, entered, forked = dg(3).compile(), threading.Event(), threading.Event()
    before, context = (flint.ctx.prec, blas_threads()), multiprocessing.get_context("fork")

    def work():
        with kernel._call._memory.lock, _process.precision(999):
            entered.set()
            forked.wait()

    (other := threading.Thread(target=work)).start()
    entered.wait()
    with _background.background() as copies:
        assert copies.start(os.getpid)() == os.getpid()  # we ourselves do not fork then
    results = context.Queue()
    (child := context.Process(target=in_a_child, args=(kernel, results), daemon=True)).start()
    forked.set()
    other.join()
    assert results.get(timeout=60) == (pytest.approx(1, rel=1e-5), *before)
    child.join()


@pytest.mark.parametrize("first", ["import codegen; import dispgen", "import dispgen, codegen"])
@pytest.mark.slow
def test_a_users_own_codegen(first, tmp_path):
    (tmp_path / "codegen.py").write_text("MINE = 1\n")
    program = f"""{first}
import pickle, dispgen.plot
omega = pickle.loads(pickle.dumps(dispgen.load("upwind").compile().exact.omega))
print(codegen.MINE, omega(k=2)[0].real, dispgen.errors.InputError is dispgen.InputError)"""
    assert run_python("-c", program, cwd=tmp_path).stdout.split() == ["1", "-2.0", "True"]
    assert "upwind" in run_python("-m", "dispgen", "list", cwd=tmp_path).stdout


def test_the_functions_of_a_kernel_pickle():
    for kernel in (builtin("upwind").compile(), dg(1).compile()):
        for function in (kernel.omega, kernel.space.damping, kernel.exact.phase_speed):
            copy = pickle.loads(pickle.dumps(function))
            np.testing.assert_array_equal(copy(k=1, dx=1, dt=0.1), function(k=1, dx=1, dt=0.1))


def test_main_gives_back_the_handler_of_signals(cli):
    before = signal.signal(signal.SIGTERM, signal.SIG_IGN)
    cli("list")
    assert signal.signal(signal.SIGTERM, before) == signal.SIG_IGN


def test_a_speed_of_minus_zero_sets_no_limit():
    for name, arguments, wanted in (
        ("upwind", (1, -0.0), np.inf),
        ("donor-cell", (1, 1, -0.0, 2), 0.5),
    ):
        ((_, function),) = _pipeline.max_dt_functions(builtin(name)._model)
        source = {"limit.c": "#include <math.h>\n" + function["source"]}
        library = compiler.load(source, function["prototype"])[1]
        assert getattr(library, function["name"])(*arguments) == wanted


@pytest.mark.parametrize("compiler", ["g++", pytest.param("clang++", marks=pytest.mark.slow)])
@pytest.mark.slow
def test_the_source_compiles_as_cpp(compiler, tmp_path):
    need(compiler)
    keywords = dispgen.loads(
        UPWIND.replace("a*", "class*").replace("(a)", "(class)").replace("a = ", "class = ")
    )
    for scheme in (keywords, builtin("leapfrog"), builtin("yee-2d")):
        for name, text in _pipeline.c_files(scheme._model).items():
            (tmp_path / name).write_text(text)
    sources = [*tmp_path.glob("*.c"), ROOT / "generated" / "c" / "fd_centred.c"]
    flags = "-x", "c++", "-std=c++17", "-Wall", "-Wextra", "-Werror", "-fsyntax-only"
    subprocess.run([compiler, *flags, *sources], check=True)
