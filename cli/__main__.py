"""`python -m cholarray.cli`."""

import sys

from . import main

sys.exit(main())
