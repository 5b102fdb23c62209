"""Puts the command into the package. It is built with Go, unless scripts/release.sh has done that:

ENHANCE_RELEASE   a folder with the command and its licences
ENHANCE_PLATFORM  the wheel's platform tag
ENHANCE_VERSION   the release's version
"""
import os
import shutil
import subprocess
from pathlib import Path

from setuptools import Distribution, setup
from setuptools.command.build_py import build_py

try:
    from setuptools.command.bdist_wheel import bdist_wheel
except ImportError:  # before setuptools 70.1
    from wheel.bdist_wheel import bdist_wheel

ROOT = Path(__file__).resolve().parent.parent


class BuildWithCommand(build_py):
    def run(self) -> None:
        super().run()
        folder = Path(self.build_lib).resolve() / "vts_enhance" / "bin"
        shutil.rmtree(folder, ignore_errors=True)
        folder.mkdir(parents=True)
        shutil.copy(ROOT / "LICENSE", folder)
        shutil.copy(ROOT / "docs" / "credits.md", folder)
        release = os.environ.get("ENHANCE_RELEASE")
        if release:
            shutil.copy(next(Path(release).glob("enhance*")), folder)
            shutil.copytree(Path(release, "licenses"), folder / "licenses")
            return
        if shutil.which("go") is None:
            raise SystemExit("building vts-enhance from source needs Go; a release's wheel does not")
        build = ["go", "build", "-trimpath", "-o", str(folder), "./cmd/enhance"]
        subprocess.run(build, cwd=ROOT, env={**os.environ, "CGO_ENABLED": "0"}, check=True)


class ForOnePlatform(Distribution):
    def has_ext_modules(self) -> bool:
        return True


class WheelForAnyPython(bdist_wheel):
    def get_tag(self) -> tuple[str, str, str]:
        return "py3", "none", os.environ.get("ENHANCE_PLATFORM") or super().get_tag()[2]


setup(
    version=os.environ.get("ENHANCE_VERSION", "0.0.0.dev0"),
    distclass=ForOnePlatform,
    cmdclass={"build_py": BuildWithCommand, "bdist_wheel": WheelForAnyPython},
)
