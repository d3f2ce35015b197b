import importlib
import sys
from pathlib import Path

# As `python FOLDER`, this folder is no package yet, and may have any name.
if not __package__:
    sys.path[0] = str(Path(__file__).resolve().parent.parent)
try:
    command = importlib.import_module(
        f"{__package__ or Path(__file__).resolve().parent.name}.command"
    )
    sys.exit(command.main())
except ModuleNotFoundError as error:
    needed = "torch transformers 'numpy>=2' xxhash zstandard"
    sys.exit(f"driftzip.rescue: {error.name} is missing; pip install {needed}")
