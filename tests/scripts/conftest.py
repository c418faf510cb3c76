import sys
from pathlib import Path

# A script imports its neighbours by their bare names, as Python allows when it is run.
sys.path.append(str(Path(__file__).resolve().parents[2] / "scripts"))
