"""`python -m bladerom` is the `bladerom` command."""

import sys

from bladerom.cli.main import main

sys.exit(main())
