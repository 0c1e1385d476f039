"""What this installation is, and where its C++ headers lie."""

from pathlib import Path

from . import _core


def show_config() -> None:
    """Print the version, the instruction set in use and the default number of threads."""
    print(f"shrinkpath {_core.version}")
    print(f"instruction set: {_core.instruction_set()}")
    print(f"threads: {_core.default_threads()} ({_core.threading})")


def get_include() -> str:
    """The folder that holds ``shrinkpath/shrinkpath.hpp``.

    A copy of Eigen lies under it, in ``shrinkpath/extern/eigen``.
    """
    return str(Path(_core.__file__).parent / "include")


def get_cmake_dir() -> str:
    """The folder to give CMake as ``shrinkpath_DIR``, for ``find_package(shrinkpath)``."""
    return str(Path(_core.__file__).parent / "share" / "cmake" / "shrinkpath")
