"""``python -m gen``, in a checkout."""

import sys

from turbogen.gen.cli import main

sys.exit(main())
