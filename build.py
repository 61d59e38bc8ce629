"""Regenerate generated/ for the five Serre schemes. With --check, only compare."""

import sys
from pathlib import Path

from codegen._cli.main import main

if __name__ == "__main__":
    sys.exit(main(["build", "--out", str(Path(__file__).parent / "generated"), *sys.argv[1:]]))
