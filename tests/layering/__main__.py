"""Usage: python -m layering build/modules.txt [ROOT]"""

import sys
from pathlib import Path

from layering.modules import faults, read_modules

found = faults(read_modules(Path(sys.argv[1])), Path(sys.argv[2] if len(sys.argv) > 2 else "."))
sys.exit("\n".join(found) if found else 0)
