"""Archives and compressed files: damaged, nested and odd ones."""

import bz2
import gzip
import io
import lzma
import tarfile
import zipfile
from collections import Counter

import numpy as np
import pytest
import rasterio.shutil
from hypothesis import given, settings
from hypothesis import strategies as st

import frischauf_grid as fg
from frischauf_grid._dem.formats import gdal
from frischauf_grid._dem.sources import archives, files
from tests.terrain.made import HEIGHTS, assert_in_place, raster, refusal, tile, write_vrt

SRTM = (np.arange(1201**2) % 1999).astype(">i2").tobytes()


def zipped(members, method=zipfile.ZIP_DEFLATED):
    with zipfile.ZipFile(packed := io.BytesIO(), "w", method) as archive:
        for name, content in members.items():
            archive.writestr(zipfile.ZipInfo(name), content, method)
    return packed.getvalue()


def tarred(members):
    with tarfile.open(fileobj=(packed := io.BytesIO()), mode="w", format=tarfile.PAX_FORMAT) as tar:
        for name, content in members.items():
            entry = tarfile.TarInfo(name)
            entry.size = len(content)
            tar.addfile(entry, io.BytesIO(content))
    return packed.getvalue()


def flipped(content, at=None):
    changed = bytearray(content)
    changed[len(content) // 2 if at is None else at] ^= 4
    return bytes(changed)


def written(path, content):
    path.write_bytes(content)
    return path


def tile_files(folder, name, west=7, driver="GTiff"):
    """The bytes of a tile and of its sidecars, by name."""
    (folder := folder / f"{west}{driver}").mkdir()
    tile(folder / name, west, 47, driver=driver, dtype="int16")
    return {path.name: path.read_bytes() for path in folder.iterdir()}


# Uncompressed blocks decode whatever is flipped in them, so only the checksum can tell.
STORED = {
    "N46E007.hgt.zip": lambda: zipped({"N46E007.hgt": SRTM}, zipfile.ZIP_STORED),
    "N46E007.hgt.gz": lambda: gzip.compress(SRTM, 0),
    "tiles.tgz": lambda: gzip.compress(tarred({"N46E007.hgt": SRTM}), 0),
    "gz in.tar": lambda: tarred({"N46E007.hgt.gz": gzip.compress(SRTM, 0)}),
    "zip in.tar": lambda: tarred({"a.zip": zipped({"N46E007.hgt": SRTM}, zipfile.ZIP_STORED)}),
}


@pytest.mark.parametrize("is_large", [False, True])
@pytest.mark.parametrize("name", STORED)
def test_one_flipped_bit_is_refused(name, is_large, tmp_path, monkeypatch):
    if is_large:
        monkeypatch.setattr(gdal, "_WHOLE_BYTES", 0)
    content = STORED[name]()
    assert fg.open_dem(written(tmp_path / name, content))[0, 5] == 5
    message = refusal(written(tmp_path / name, flipped(content)), bounds=(7, 46.99, 7.01, 47))
    assert name in message and "damaged" in message


@pytest.fixture(scope="module")
def small_archives(tmp_path_factory):
    folder = tmp_path_factory.mktemp("archives")
    tiff, grid = tile_files(folder, "a.tif"), tile_files(folder, "a.asc", driver="AAIGrid")
    return folder, {
        "tif.zip": zipped(tiff),
        "bil.zip": zipped(tile_files(folder, "a.bil", driver="EHdr"), zipfile.ZIP_STORED),
        "asc.zip": zipped(grid, zipfile.ZIP_STORED),
        "lzma.zip": zipped(tiff, zipfile.ZIP_LZMA),
        "a.tif.gz": gzip.compress(tiff["a.tif"], mtime=0),
        "a.tar.xz": lzma.compress(tarred(grid)),
    }


@settings(max_examples=150)
@given(st.data())
def test_any_flipped_bit_is_refused_or_harmless(small_archives, data):
    folder, contents = small_archives
    name = data.draw(st.sampled_from(sorted(contents)))
    at = data.draw(st.integers(0, len(contents[name]) - 1))
    try:
        dem = fg.open_dem(written(folder / name, flipped(contents[name], at))).load()
    except fg.FrischaufGridError as error:
        assert name in str(error)
    else:
        assert_in_place(dem, (4, 4))


@pytest.mark.parametrize("member", ["N46E008.hgt.zip", "/vsizip/{}/N46E008.hgt.zip/N46E008.hgt"])
def test_a_damaged_member_of_a_vrt_fails_only_the_work_that_reaches_it(member, tmp_path):
    written(tmp_path / "N46E007.hgt", SRTM)
    written(
        tmp_path / "N46E008.hgt.zip", flipped(zipped({"N46E008.hgt": SRTM}, zipfile.ZIP_STORED))
    )
    vrt = write_vrt(tmp_path / "a.vrt", ["N46E007.hgt", member.format(tmp_path)], 1201, "Int16")
    assert fg.open_dem(vrt, bounds=(7, 46.9, 7.1, 47))[0, 5] == 5
    assert "N46E008.hgt cannot be read" in refusal(vrt, bounds=(8.1, 46.9, 8.2, 47))


def test_a_format_that_is_gzipped_within_is_tested_too(tmp_path):
    path = tile(tmp_path / "a.dat", 7, 47, driver="ENVI")
    with path.with_suffix(".hdr").open("a") as header:
        header.write("file compression = 1\n")
    content = gzip.compress(path.read_bytes(), 0)
    assert_in_place(fg.open_dem(written(path, content)), (4, 4))
    assert "damaged" in refusal(written(path, flipped(content)))


def test_a_damaged_header_in_a_tar_does_not_hide_the_later_tiles(tmp_path):
    content = tarred(tile_files(tmp_path, "a.tif") | tile_files(tmp_path, "b.tif", 8))
    assert "damaged" in refusal(
        written(tmp_path / "a.tar", flipped(content, content.index(b"b.tif")))
    )


@pytest.mark.parametrize("is_large", [False, True])
def test_a_checksum_costs_one_pass_over_each_used_tile_and_none_over_others(
    is_large, tmp_path, monkeypatch
):
    if is_large:
        monkeypatch.setattr(gdal, "_WHOLE_BYTES", 0)
    for name in ("N46E007.hgt", "N46E008.hgt"):
        written(tmp_path / f"{name}.zip", zipped({name: SRTM}, zipfile.ZIP_STORED))
    written(tmp_path / "two.zip", zipped({"N46E009.hgt": SRTM, "N46E010.hgt": SRTM}))
    counts, read = Counter(), zipfile.ZipExtFile.read

    def counted(stream, size=-1):
        counts[stream.name] += len(piece := read(stream, size))
        return piece

    monkeypatch.setattr(zipfile.ZipExtFile, "read", counted)
    dem = fg.open_dem(tmp_path, chunks=600)
    for _ in range(2):
        dem.sel(x=slice(8.1, 9.9)).compute()
    passes = [counts[f"N46E{west:03}.hgt"] / len(SRTM) for west in (7, 8, 9, 10)]
    assert passes == pytest.approx([0, 1, 1, 0], abs=0.02)


def test_a_zip_of_zipped_tiles_as_ordnance_survey_ships_them(tmp_path):
    inner = {
        f"data/nn/nn{west}_OST50GRID.zip": zipped(
            tile_files(tmp_path, f"NN{west}.asc", west, "AAIGrid") | {"NN.gml": b"<gml/>"}
        )
        for west in (7, 8)
    }
    path = written(tmp_path / "terr50.zip", zipped(inner | {"doc/licence.txt": b"Open"}))
    assert_in_place(fg.open_dem(path), (4, 8))


def test_the_limits_of_nesting_and_size(tmp_path, monkeypatch):
    content = zipped(
        {"b.tar.gz": gzip.compress(tarred({"c.zip": zipped(tile_files(tmp_path, "a.tif"))}))}
    )
    assert_in_place(fg.open_dem(written(tmp_path / "3.zip", content)), (4, 4))
    assert "limit is 3 levels" in refusal(written(tmp_path / "4.zip", zipped({"3.zip": content})))
    assert "within itself" in refusal(write_vrt(tmp_path / "a.vrt", ["a.vrt"]))
    monkeypatch.setattr(files, "MAX_BYTES", 10**6)
    path = written(tmp_path / "N46E007.hgt.gz", gzip.compress(SRTM, 1))
    assert "more than 0.001 GB, the limit" in refusal(path)


ODD = {
    "backslashes.zip": lambda m: zipped({f"tiles\\east\\{name}": m[name] for name in m}),
    "bzip2.zip": lambda m: zipped(m, zipfile.ZIP_BZIP2),
    "lzma.zip": lambda m: zipped(m, zipfile.ZIP_LZMA),
    "capitals.zip": lambda m: zipped({name.upper(): m[name] for name in m}),
    "pax.tar": lambda m: tarred({f"{'höhe' * 40}/{'long' * 30}{name}": m[name] for name in m}),
    "a.tar.bz2": lambda m: bz2.compress(tarred(m)),
    "a.txz": lambda m: lzma.compress(tarred(m)),
    "upward.zip": lambda m: zipped({f"../../{name}": m[name] for name in m}),
    "{braces.zip": zipped,
    "misnamed.tif": zipped,
}


@pytest.mark.parametrize(("driver", "name"), [("GTiff", "a.tif"), ("EHdr", "a.bil")])
@pytest.mark.parametrize("packing", ODD)
def test_odd_archives(packing, driver, name, tmp_path):
    content = ODD[packing](tile_files(tmp_path, name, driver=driver))
    assert_in_place(fg.open_dem(written(tmp_path / packing, content)), (4, 4))


@pytest.mark.parametrize(
    ("ending", "pack"),
    [("gz", gzip.compress), ("bz2", bz2.compress), ("xz", lzma.compress), ("gz", bytes)],
)
def test_a_compressed_raster_beside_its_plain_sidecars(ending, pack, tmp_path):
    path = raster(tmp_path / "a.bil", HEIGHTS.astype("i2"), driver="EHdr")
    written(tmp_path / f"a.bil.{ending}", pack(path.read_bytes()))
    path.unlink()
    assert_in_place(fg.open_dem(tmp_path))


def test_a_vrt_in_a_zip_finds_and_tests_its_members(tmp_path):
    path = tile(tmp_path / "a.elev", 7, 47)
    rasterio.shutil.copy(path, tmp_path / "a.vrt", driver="VRT")
    members = {name: (tmp_path / name).read_bytes() for name in ("a.elev", "a.vrt")}
    content = zipped(members, zipfile.ZIP_STORED)
    assert_in_place(fg.open_dem(written(tmp_path / "a.zip", content)), (4, 4))
    at = content.index(members["a.elev"]) + len(members["a.elev"]) - 3
    assert "damaged" in refusal(written(tmp_path / "b.zip", flipped(content, at)))


@pytest.mark.parametrize(("offset", "value", "words"), [(8, 1, "password"), (10, 9, "Deflate64")])
def test_what_cannot_be_unpacked_is_named(offset, value, words, tmp_path):
    content = bytearray(zipped(tile_files(tmp_path, "a.tif")))
    content[content.index(b"PK\1\2") + offset] = value
    assert words in refusal(written(tmp_path / "a.zip", content))


def test_an_archive_is_listed_once_for_all_its_tiles(tmp_path, monkeypatch):
    members = {k: v for w in (7, 8, 9) for k, v in tile_files(tmp_path, f"{w}.tif", w).items()}
    listed, archive = [], archives.Archive
    monkeypatch.setattr(archives, "Archive", lambda *given: listed.append(given) or archive(*given))
    assert_in_place(fg.open_dem(written(tmp_path / "a.zip", zipped(members))), (4, 12))
    assert len(listed) == 1
