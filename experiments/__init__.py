"""The studies, and the frame that runs them from the command line or from Python."""

import sys

from experiments.frame.former_names import FormerNames

sys.meta_path.append(FormerNames())
