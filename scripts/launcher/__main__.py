"""``python -m gen``, as the wheel installs it."""

import sys

from turbogen.gen.cli import main

sys.exit(main())
