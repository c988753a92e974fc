"""`python -m cellwarden` is the `cellwarden` command."""

import sys

from cellwarden.commands import main

sys.exit(main())
