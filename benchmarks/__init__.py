"""Speed and accuracy, measured against baselines."""

import sys
from pathlib import Path

# asv imports this folder alone, and one module needs `scripts`.
sys.path.append(str(Path(__file__).parents[1]))
