import pytest

import graphflow as gf
from tests.graphflow.io.samples import NO_REPORT, awkward_market

collect_ignore = ["qgis_render.py"]  # only the Python of QGIS can import it


@pytest.fixture(scope="package")
def us5():
    return gf.load("us5").clear()


@pytest.fixture(scope="package")
def awkward():
    return awkward_market().clear()


@pytest.fixture(scope="package")
def awkward_folder(awkward, tmp_path_factory):
    folder = tmp_path_factory.mktemp("awkward")
    awkward.save(folder, NO_REPORT)
    return folder
