import pytest

from tests.output.exports.mapped import map_two_scenarios


@pytest.fixture(scope="session")
def exported(tmp_path_factory):
    return map_two_scenarios(tmp_path_factory.mktemp("exported"), dxf=True, kmz=True, html=True)
