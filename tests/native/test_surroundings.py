"""A compiler, a disk or a stream that fails gives a fallback or a clear message."""

import errno
import os
import pty
import subprocess
import sys
import tempfile
from pathlib import Path

import cffi
import pytest

import codegen
from codegen._c.running import compiler
from support import ROOT

SOURCE = {"one.c": "int one(void) { return 1; }"}


@pytest.fixture
def wrapped(own_cache, tmp_path, monkeypatch):
    """Makes CC a script that runs a line of shell, and then the real compiler. Gives its log."""

    def wrap(line):
        script, log = tmp_path / "cc.sh", tmp_path / "log"
        script.write_text(f'[ "$1" = --version ] && exit\necho "$@" >> {log}\n{line}\nexec cc "$@"')
        monkeypatch.setenv("CC", f"sh {script}")
        return log

    return wrap


@pytest.mark.parametrize(
    ("failure", "error"),
    [
        ("kill -TERM $$", KeyboardInterrupt),
        ("exit 130", KeyboardInterrupt),
        ("kill -KILL $$", codegen.ToolError),
        (
            "echo 'cc: fatal error: Interrupt signal terminated program cc1' >&2; exit 1",
            codegen.ToolError,
        ),
    ],
)
def test_an_interrupted_compile_leaves_no_untuned_library(failure, error, wrapped, own_cache):
    log = wrapped(f'case "$*" in *native*) {failure};; esac')
    with pytest.raises(error):
        compiler.build(SOURCE)
    assert len(log.read_text().splitlines()) == 1 and not list(own_cache.rglob("*.so"))


def test_a_compiler_that_does_not_know_the_host_is_still_used(wrapped):
    wrapped("""case "$*" in *native*) echo "bad value 'native' for -march=" >&2; exit 1;; esac""")
    assert compiler.load(SOURCE, "int one(void);")[1].one() == 1


@pytest.mark.parametrize("variable", ["CC", "DISPGEN_CFLAGS"])
@pytest.mark.parametrize(
    ("value", "cause"), [("'oops", "unbalanced quote"), ("-funsafe-math-optimizations", "IEEE")]
)
def test_a_bad_setting_is_named(variable, value, cause, cli, monkeypatch):
    monkeypatch.setenv(variable, "cc " * (variable == "CC") + value)
    status, _, errors = cli("eval", "upwind", "--k", 1, "--dx", 1, "--dt", 1)
    assert status == 1 and cause in errors and variable in errors


def test_a_cache_that_may_run_no_code(own_cache, monkeypatch):
    dlopen = cffi.FFI.dlopen

    def noexec(ffi, name):
        if own_cache in Path(name).parents:
            raise OSError("failed to map segment from shared object")
        return dlopen(ffi, name)

    monkeypatch.setattr(cffi.FFI, "dlopen", noexec)
    assert compiler.load(SOURCE, "int one(void);")[1].one() == 1
    assert list(own_cache.rglob("*.so"))


def test_a_full_temporary_folder(wrapped, own_cache, monkeypatch):
    full = f"echo 'cc: {os.strerror(errno.ENOSPC)}' >&2; exit 1"
    wrapped(f"case $PWD in {own_cache}*) ;; *) {full};; esac")
    assert compiler.load(SOURCE, "int one(void);")[1].one() == 1
    monkeypatch.setattr(tempfile, "tempdir", str(own_cache / "nowhere"))
    wrapped(full)
    with pytest.raises(codegen.ToolError, match="No space left.*TMPDIR"):
        compiler.build({"two.c": "int two;"})


@pytest.mark.skipif(not os.path.exists("/dev/full"), reason="no /dev/full")
@pytest.mark.parametrize("command", ["list", "--help"])
def test_a_full_standard_output(command):
    with open("/dev/full", "w") as full:
        words = [sys.executable, "-m", "codegen", command]
        done = subprocess.run(words, cwd=ROOT, stdout=full, stderr=subprocess.PIPE, text=True)
    message = "dispgen: error: cannot write to standard output: No space left on device.\n"
    assert (done.returncode, done.stderr) == (1, message)


def test_long_work_shows_its_stage_on_a_terminal(tmp_path):
    screen, terminal = pty.openpty()
    words = ["sweep", "upwind", "--k", "0:1:1e9", "--dx", "1", "--dt", "1", "--out", "a.csv"]
    environment = os.environ | {"PYTHONPATH": str(ROOT)}
    command = [sys.executable, "-m", "codegen", *words]
    with subprocess.Popen(command, cwd=tmp_path, env=environment, stderr=terminal) as child:
        os.close(terminal)
        shown = b""
        while b"points" not in shown:
            shown += os.read(screen, 200)
        child.terminate()
    os.close(screen)
    assert b"% of 1,000,000,000 points" in shown
