"""The yardstick's program as a module, for the scripts that need its judges' verdict on each file."""
import sys
from importlib.machinery import SourceFileLoader
from pathlib import Path
from types import ModuleType
from typing import Any


def load_yardstick() -> Any:
    folder = Path(__file__).resolve().parents[2] / "shared/yardstick"
    sys.path.insert(0, str(folder))
    sys.dont_write_bytecode = True
    module: Any = ModuleType("yardstick")
    sys.modules["yardstick"] = module  # its workers look for it by name
    SourceFileLoader("yardstick", str(folder / "yardstick")).exec_module(module)
    return module
