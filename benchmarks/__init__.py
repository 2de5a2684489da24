"""Speed and accuracy, measured against baselines."""

import sys
from pathlib import Path

# asv puts only this folder on the path, and imports every file in it. Some of them need `training`.
sys.path.append(str(Path(__file__).resolve().parents[1]))
