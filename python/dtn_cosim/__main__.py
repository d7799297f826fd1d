"""`python -m dtn_cosim` is the program, with this Python for its routers."""

import os
import sys

from ._program import environment, program

os.execve(program(), ["dtn-cosim", *sys.argv[1:]], environment())
