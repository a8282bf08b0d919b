"""The panorama's web page in Chromium, under a real pointer."""

import re

import numpy as np
import pytest

import frischauf_grid as fg
from tests.view.browser import BROWSER, chromium
from tests.view.landscape import PEAKS, WGS84, point_at

pytestmark = pytest.mark.skipif(not BROWSER, reason="no Chromium")
NAMES = ["</script><img src=x onerror=alert(1)>", "<!-- {{ 7 * 7 }} & Großglockner"]


@pytest.fixture(scope="module")
def browser(tmp_path_factory):
    with chromium(tmp_path_factory.mktemp("profile")) as tab:
        yield tab


@pytest.fixture(scope="module")
def page(view, tmp_path_factory):
    peaks = [*PEAKS, *(point_at(260 + 9 * k, 2000, name=name) for k, name in enumerate(NAMES))]
    turbine = point_at(200, 3000, height=200, hub_height=140, name="Turbine")
    path = tmp_path_factory.mktemp("page") / "view.html"
    return fg.plot.panorama_page(view, path, peaks=peaks, objects=[turbine], title="<i>{observer}")


def read(tab, x, y):
    """The numbers under the pointer: distance, height, latitude and longitude; the direction."""
    tab.mouse("Moved", x, y)
    text = tab.value("document.getElementById('readout').textContent").replace("−", "-")
    numbers = [float(each) for each in re.findall(r"-?[0-9.]+", text)]
    if " km" in text:
        numbers[0] *= 1000
    return numbers[:-2], numbers[-2:]


def place_of(tab, azimuth, angle):
    return tab.value(f"[xOf({azimuth}), yOf({angle}) + canvas.getBoundingClientRect().top]")


def test_the_pointer_gives_distance_height_and_position(browser, page, view, landscape):
    browser.open(page)
    for azimuth, angle in ((180, 5), (180, 1), (150, -1), (225, 2)):
        (distance, height, *position), direction = read(browser, *place_of(browser, azimuth, angle))
        assert direction == pytest.approx([azimuth, angle], abs=0.011)
        pixel = view.sel(azimuth=azimuth, elevation_angle=angle, method="nearest")
        assert distance == pytest.approx(pixel["distance"].item(), abs=5.1)
        assert height == pytest.approx(pixel["elevation"].item(), abs=0.51)
        expected = point_at(azimuth, pixel["distance"].item())
        assert position == pytest.approx([expected.lat, expected.lon], abs=1e-5)
    assert read(browser, *place_of(browser, 150, 3))[0] == []


def test_a_far_position_is_that_of_the_geodesic(browser, page):
    browser.open(page)
    for azimuth in (0, 37, 130, 271):
        found = browser.value(f"destination({azimuth}, 400000)")
        expected = point_at(azimuth, 400_000)
        assert WGS84.inv(found["lon"], found["lat"], expected.lon, expected.lat)[2] < 0.01


def test_the_picture_lies_under_its_numbers(browser, page):
    browser.open(page)

    def is_sky(azimuth, angle):
        red, green, blue = browser.value(
            f"[...pen.getImageData(xOf({azimuth}), yOf({angle}), 1, 1).data.slice(0, 3)]"
        )
        return blue > green > red > 180

    places = (181, 5.5), (183, 6), (150, -1), (150, 1)
    assert [is_sky(*place) for place in places] == [False, True, False, True]


def test_it_pans_past_north_and_zooms_about_the_pointer(browser, page):
    browser.open(page)
    x, y = place_of(browser, 180, 2)
    per_pixel = (read(browser, x + 100, y)[1][0] - 180) / 100
    for _ in range(4):
        browser.mouse("Pressed", 1100, y, button="left", clickCount=1)
        browser.mouse("Moved", 600, y, button="left")
        browser.mouse("Released", 600, y, button="left", clickCount=1)
    turned = read(browser, x, y)[1]
    assert turned == pytest.approx([(180 + 2000 * per_pixel) % 360, 2], abs=0.2)
    assert turned[0] < 180
    browser.mouse("Wheel", x, y, deltaX=0, deltaY=-400)
    assert read(browser, x, y)[1][0] == pytest.approx(turned[0], abs=0.011)
    assert read(browser, x + 100, y)[1][0] - turned[0] == pytest.approx(50 * per_pixel, abs=0.02)


def test_names_stay_text_and_nothing_is_fetched(browser, page):
    browser.open(page, width=340)
    offered = browser.value("[...document.querySelectorAll('option')].map(each => each.value)")
    assert set(offered) == {"Great", "Lesser", "North", "<b>", "Turbine", *NAMES}
    assert browser.value("document.querySelectorAll('b, i, img').length") == 0
    assert browser.value("document.querySelector('h1').textContent") == "<i>Eye"
    assert browser.value("document.documentElement.scrollWidth") == 340
    asked = {each["request"]["url"] for each in browser.seen("Network.requestWillBeSent")}
    assert {url for url in asked if not url.startswith("data:")} == {page.as_uri()}
    assert not browser.seen("Runtime.exceptionThrown") + browser.seen("Log.entryAdded")

    browser.value("document.getElementById('find').focus()")
    browser.send("Input.insertText", text="<b>")
    y = place_of(browser, 225, 1)[1]
    assert read(browser, 170, y)[1][0] == pytest.approx(225, abs=0.1)


def test_a_wireline_of_a_sector_with_the_sun(browser, view, tmp_path):
    sector = view.sel(azimuth=slice(120, 240))
    browser.open(fg.plot.panorama_page(sector, tmp_path / "a.html", wireline=True, sun=True))
    assert np.size(read(browser, *place_of(browser, 180, 3))[0]) == 4
    assert not browser.seen("Runtime.exceptionThrown")


def test_a_view_of_the_sky_alone(browser, view, tmp_path):
    sky = view.sel(azimuth=slice(270, 300), elevation_angle=slice(2, 8))
    browser.open(fg.plot.panorama_page(sky, tmp_path / "sky.html"))
    assert read(browser, *place_of(browser, 285, 4)) == ([], [285, 4])
