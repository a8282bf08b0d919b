"""Sunrise and sunset, against the U.S. Naval Observatory's tables and spherical astronomy."""

from datetime import date, timedelta, timezone

import ephem
import numpy as np
import pandas as pd
import pytest

import frischauf_grid as fg
from frischauf_grid._analyses.sun_times import sun_times
from frischauf_grid._geodesy.sun import sun_path
from tests.view.horizons import made_horizon

# "Rise and Set for the Sun for 2012", San Francisco, in Pacific Standard Time: each month's 15th.
USNO_RISE = "0724 0700 0620 0534 0459 0447 0500 0526 0552 0619 0651 0718"
USNO_SET = "1714 1748 1818 1846 1913 1933 1931 1902 1817 1732 1658 1652"
SAN_FRANCISCO = 37 + 46 / 60, -122 - 26 / 60


def clock_minutes(times):
    return times.dt.hour * 60 + times.dt.minute + times.dt.second / 60


def test_a_level_horizon_gives_the_published_times():
    table = sun_times(made_horizon(*SAN_FRANCISCO), 2012, timezone(timedelta(hours=-8)))
    assert len(table) == 366
    middles = table[table.index.day == 15]
    for column, published in (("sunrise", USNO_RISE), ("sunset", USNO_SET)):
        expected = [int(time[:2]) * 60 + int(time[2:]) for time in published.split()]
        # The table is rounded to the minute.
        np.testing.assert_allclose(clock_minutes(middles[column]), expected, atol=0.6)
    lengths = (table["sunset"] - table["sunrise"]).dt.total_seconds() / 60
    np.testing.assert_allclose(table["minutes"], lengths, atol=0.07)


def test_the_clock_changes_the_times_and_not_the_moments():
    horizon = made_horizon(*SAN_FRANCISCO)
    local, utc = sun_times(horizon, 2012, "america/los angeles"), sun_times(horizon, 2012)
    assert (local[["sunrise", "sunset"]] == utc[["sunrise", "sunset"]]).all(axis=None)
    jumps = clock_minutes(local["sunrise"]).diff()
    assert jumps[jumps.abs() > 5].round(-1).to_dict() == {
        pd.Timestamp("2012-03-11"): 60,
        pd.Timestamp("2012-11-04"): -60,
    }


@pytest.mark.parametrize(
    ("lat", "lon", "zone"),
    [(-33.87, 151.21, "Australia/Sydney"), (1.87, -157.43, "Pacific/Kiritimati")],
)
def test_south_of_the_equator_and_beyond_the_date_line(lat, lon, zone):
    table = sun_times(made_horizon(lat, lon), 2026, zone)
    assert (table["sunrise"].dt.date == table.index.date).all()
    site = ephem.Observer()
    site.lat, site.lon, site.pressure, site.horizon = str(lat), str(lon), 0, "-0:34"
    for day in table.index[::30]:
        site.date = day.tz_localize(zone).tz_convert(None).to_pydatetime()
        expected = pd.Timestamp(site.next_rising(ephem.Sun()).datetime(), tz="UTC")
        assert abs((table.loc[day, "sunrise"] - expected).total_seconds()) < 3


def test_polar_day_and_night():
    table = sun_times(made_horizon(69.65, 18.96), 2026, "Europe/Oslo")
    for day, minutes in (("2026-06-21", 1440), ("2026-12-21", 0)):
        assert table.loc[day, "minutes"] == minutes
        assert table.loc[day, ["sunrise", "sunset"]].isna().all()
    # The last sunset before the midnight sun comes after the clock's midnight.
    last = table.loc[:"2026-06-21", "sunset"].dropna()
    assert last.iloc[-1].date() > last.index[-1].date()
    pole = sun_times(made_horizon(-90, 0), 2026)
    assert pole["sunrise"].count() == pole["sunset"].count() == 1
    assert pole["sunset"].dropna().index[0].month == 3


def test_a_spell_behind_a_peak_is_taken_off():
    level = sun_times(made_horizon(50, 0), 2026).loc["2026-03-20"]
    tower = made_horizon(50, 0, lambda azimuth: np.where(abs(azimuth - 180) < 10, 80.0, 0))
    behind = sun_times(tower, 2026).loc["2026-03-20"]
    assert (behind["sunrise"], behind["sunset"]) == (level["sunrise"], level["sunset"])
    # On the equator of the sky, tan(hour angle) = sin(latitude) tan(azimuth from the south).
    hour_angle = np.degrees(np.arctan(np.sin(np.radians(50)) * np.tan(np.radians(10))))
    assert level["minutes"] - behind["minutes"] == pytest.approx(8 * hour_angle, abs=1)


def test_days_are_doubtful_whose_sun_sets_over_doubtful_ground():
    horizon = made_horizon(50, 0)
    horizon["doubtful"] = (horizon["azimuth"] > 290).astype(float)
    table = sun_times(horizon, 2026)
    assert table.loc[["2026-06-21", "2026-12-21"], "doubtful"].tolist() == [1, 0]


def test_no_terrain_is_level_and_doubtful():
    horizon = made_horizon(50, 0, lambda azimuth: np.where(azimuth < 180, np.nan, 0))
    with pytest.warns(fg.FrischaufGridWarning, match="no terrain at 1800"):
        table = sun_times(horizon, 2026)
    assert table["doubtful"].all()
    assert table["sunrise"].equals(sun_times(made_horizon(50, 0), 2026)["sunrise"])


@pytest.mark.filterwarnings("ignore::frischauf_grid.FrischaufGridWarning")
def test_bosco_gurin_has_no_sun_in_winter(real_data):
    dem = fg.open_dem(real_data / "srtm3/N46E008.SRTMGL3.hgt.zip")
    horizon = fg.horizon(dem, fg.Observer(46.31696, 8.49123), max_distance="20 km")
    table = sun_times(horizon, 2026, "Europe/Zurich")
    dark = table.index[table["minutes"] == 0]
    assert abs(dark[dark.month < 6][-1] - pd.Timestamp("2026-01-24")).days <= 2
    assert abs(dark[dark.month > 6][0] - pd.Timestamp("2026-11-17")).days <= 2


def test_a_path_culminates_in_the_north_of_the_southern_hemisphere():
    path = sun_path(-40, 175, 0, date(2026, 6, 21))
    noon = path.elevation_angle.argmax()
    assert noon == 720
    assert path.elevation_angle[noon] == pytest.approx(90 - 40 - 23.436 + 0.032, abs=0.005)
    assert np.cos(np.radians(path.azimuth[noon])) == pytest.approx(1)


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"year": 26}, "from 1700 to 2200"),
        ({"year": 2026.5}, "must be a year"),
        ({"timezone": "Zurich"}, "Did you mean 'Europe/Zurich'"),
        ({"timezone": "UTC+1"}, "a region and a city"),
        ({"timezone": 1}, "a region and a city"),
        ({"horizon": "horizon.nc"}, "open_result"),
        ({"horizon": made_horizon(0, 0).sel(azimuth=slice(90, 270))}, "all round"),
        ({"horizon": made_horizon(0, 0).drop_attrs()}, "observer_lat"),
        ({"horizon": made_horizon(0, 0, semi_major_axis=1737400.0)}, "Earth alone"),
    ],
)
def test_bad_input_is_refused(change, words):
    with pytest.raises(fg.FrischaufGridError, match=words):
        sun_times(**{"horizon": made_horizon(0, 0), "year": 2026} | change)
