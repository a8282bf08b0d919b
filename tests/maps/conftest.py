import pytest

import frischauf_grid as fg


@pytest.fixture(scope="session")
def alps():
    return fg.open_dem("sample:alps", sea_level=0).load()


@pytest.fixture(scope="session")
def glockner():
    return fg.Observer(47.0745, 12.6939, altitude=3798, name="Großglockner")


@pytest.fixture(scope="session")
def flattening(alps, glockner):
    return fg.flattening(alps, glockner, max_distance="300 km")
