"""For pip, which installs the library and the command. colcon uses CMakeLists.txt instead."""

from pathlib import Path
from xml.etree import ElementTree

from setuptools import setup

manifest = ElementTree.parse(Path(__file__).with_name("package.xml"))
setup(version=manifest.findtext("version"), description=manifest.findtext("description"))
