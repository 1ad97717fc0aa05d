"""``python -m turbogen``."""

import sys

from turbogen.gen.cli import main

sys.exit(main())
