"""Usage: python -m layering build/rooms.txt [ROOT]"""

import sys
from pathlib import Path

from layering.rooms import faults, read_rooms

found = faults(read_rooms(Path(sys.argv[1])), Path(sys.argv[2] if len(sys.argv) > 2 else "."))
sys.exit("\n".join(found) if found else 0)
