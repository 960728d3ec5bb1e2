"""`python -m xlwings_udfs` is the `tailvar` program, for when its folder is not on the PATH."""

import sys

from xlwings_udfs.cli import main

if __name__ == "__main__":
    sys.exit(main())
