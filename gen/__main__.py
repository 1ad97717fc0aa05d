"""``python -m gen``."""

import sys
from pathlib import Path

# Python searches the current folder first, and a user's may hold its own hdl/, sim/ or tb/.
if sys.path and Path(sys.path[0]) == Path.cwd() != Path(__file__).resolve().parents[1]:
    del sys.path[0]

from gen.cli import main

sys.exit(main())
