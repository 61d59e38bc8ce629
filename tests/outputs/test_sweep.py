import signal
import subprocess
import sys
import time

import numpy as np
import pytest

from support import ROOT

GRID = (
    "upwind",
    "--k",
    "-3:3:7001",
    "--dx",
    "0.1:10:3:log",
    "--courant",
    0.5,
    "--set",
    "a=1:2:2",
    "--quantity",
    "mu",
)
K, DX = np.linspace(-3, 3, 7001), np.array([[0.1], [1], [10]])
WANTED = np.broadcast_to(1 - 0.5 * (1 - np.exp(-1j * K * DX)), (2, 3, 7001))


def test_npy(answer, tmp_path):
    assert answer("sweep", *GRID, "--out", tmp_path / "mu.npy")["axes"] == ["a", "dx", "k"]
    np.testing.assert_allclose(np.load(tmp_path / "mu.npy"), WANTED[..., None], 0, 1e-13)


def test_csv(cli, tmp_path):
    assert "100%" in cli("sweep", *GRID, "--out", tmp_path / "mu.csv")[2]
    table = np.genfromtxt(tmp_path / "mu.csv", delimiter=",", names=True)
    np.testing.assert_allclose(table["mu_0_re"] + 1j * table["mu_0_im"], WANTED.ravel(), 0, 1e-13)
    np.testing.assert_allclose(table["k"], np.tile(K, 6), 0, 1e-14)


def test_the_spectral_radius(answer, tmp_path):
    for name in ("radius.npy", "radius.csv"):
        answer("sweep", *GRID[:-1], "spectral_radius", "--out", tmp_path / name)
    np.testing.assert_allclose(np.load(tmp_path / "radius.npy"), abs(WANTED), 0, 1e-13)
    table = np.genfromtxt(tmp_path / "radius.csv", delimiter=",", names=True)
    np.testing.assert_allclose(table["spectral_radius"], abs(WANTED).ravel(), 0, 1e-13)


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_an_interrupt_leaves_the_old_file_and_no_other(number, tmp_path):
    out = tmp_path / "mu.csv"
    out.write_text("old")
    words = ["sweep", "upwind", "--k", "0:1:1e9", "--dx", "1", "--dt", "1", "--out", out]
    child = subprocess.Popen(
        [sys.executable, "-m", "codegen", *words],
        cwd=ROOT,
        stderr=subprocess.PIPE,
        # A test run in the background would hand down its deafness to Ctrl-C.
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    )
    try:
        while not any(path.stat().st_size for path in tmp_path.glob(".*")) and child.poll() is None:
            time.sleep(0.05)
        child.send_signal(number)
        assert b"Traceback" not in child.communicate(timeout=30)[1]
    finally:
        child.kill()
    assert child.returncode == 130 and [path.read_text() for path in tmp_path.iterdir()] == ["old"]
