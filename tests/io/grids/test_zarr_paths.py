"""Boxes of Zarr arrays in every encoding, and harmed chunks."""

import numcodecs
import numpy as np
import pytest
import zarr
from test_netcdf_paths import random_box
from zarr import codecs

from heliogrid import InputError
from heliogrid.io.discover import discover
from heliogrid.io.grids import zarr_store

USUAL = [
    (2, {"compressors": None}),
    (2, {"compressors": numcodecs.Blosc("lz4", shuffle=1)}),
    (2, {"compressors": numcodecs.Zstd(), "chunk_key_encoding": {"name": "v2", "separator": "/"}}),
    (3, {}),
    (3, {"compressors": None}),
    (3, {"compressors": codecs.ZstdCodec(checksum=True)}),
    (3, {"compressors": codecs.BloscCodec(), "chunk_key_encoding": {"name": "default", "separator": "."}}),
]
RARER = [
    (2, {"order": "F"}),
    (2, {"dtype": ">i2"}),
    (2, {"filters": [numcodecs.Delta("i2")], "dtype": "i2"}),
    (3, {"filters": [codecs.TransposeCodec(order=(2, 1, 0))]}),
    (3, {"serializer": codecs.BytesCodec(endian="big"), "dtype": "f4"}),
    (3, {"compressors": codecs.GzipCodec()}),
    (3, {"compressors": [codecs.ZstdCodec(), codecs.Crc32cCodec()]}),
    (3, {"shards": (8, 80, 90), "chunks": (4, 40, 45)}),
]


def stored(path, zarr_format, options, random):
    """The values, and our reader of them."""
    chunks = [(3, 50, 70), (9, 80, 90), (2, 80, 90), (4, 9, 50)][random.integers(4)]
    options = {"dtype": random.choice(["u1", "i2", "f4", "f8"]), "chunks": chunks, **options}
    values = random.uniform(1, 250, (9, 80, 90)).astype(options["dtype"])
    dims = list("tyx")
    naming = {"attributes": {"_ARRAY_DIMENSIONS": dims}} if zarr_format == 2 else {"dimension_names": dims}
    group = zarr.open_group(path, mode="w", zarr_format=zarr_format).create_group("inner")
    group.create_array("v", shape=values.shape, **options, **naming)[:] = values
    (contents,) = zarr_store.read_contents(discover(path)[0])
    return values, contents.variables["v"].values


@pytest.mark.parametrize("seed", range(2))
@pytest.mark.parametrize(("zarr_format", "options"), USUAL)
def test_chunks_are_as_zarr_wrote_them(zarr_format, options, seed, tmp_path):
    random = np.random.default_rng([seed, zarr_format, len(str(options))])
    values, reader = stored(tmp_path / "in.zarr", zarr_format, options, random)
    for box in (random_box(random, values.shape), tuple(slice(0, size) for size in values.shape)):
        np.testing.assert_array_equal(reader.read(box), values[box], strict=True)


@pytest.mark.parametrize(("zarr_format", "options"), RARER)
def test_rarer_encodings_are_read(zarr_format, options, tmp_path):
    values, reader = stored(tmp_path / "in.zarr", zarr_format, options, np.random.default_rng(0))
    np.testing.assert_array_equal(reader.read_all(), values)


@pytest.mark.parametrize(
    "harm",
    [lambda data: data[:-20], lambda data: b"", lambda data: bytes(numcodecs.Zstd().encode(bytes(400)))],
    ids=["cut", "empty", "smaller"],
)
@pytest.mark.parametrize(("zarr_format", "options"), USUAL[:4])
def test_a_harmed_chunk_is_refused(zarr_format, options, harm, tmp_path):
    _, reader = stored(tmp_path / "in.zarr", zarr_format, options, np.random.default_rng(0))
    chunk = min(path for path in (tmp_path / "in.zarr/inner/v").rglob("*0") if path.is_file())
    chunk.write_bytes(harm(chunk.read_bytes()))
    with pytest.raises(InputError, match="damaged"):
        reader.read_all()
