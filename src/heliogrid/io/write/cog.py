"""Cloud-optimised GeoTIFF, from a finished plain one."""

from pathlib import Path

_TILE = 256


def make_cloud_optimised(path: str, level: int) -> str:
    """Make a tiled copy with overviews, and its directories first."""
    import rasterio
    import rasterio.shutil

    copy, overviews = f"{path}.cog", Path(f"{path}.ovr")
    overviews.unlink(missing_ok=True)
    with rasterio.Env(TIFF_USE_OVR=True, INTERLEAVE_OVERVIEW="BAND", GDAL_CACHEMAX=128):
        with rasterio.open(path, "r+") as raster:
            # Each overview is half the last, until one fits in a tile.
            factors = [2**k for k in range(1, 20) if max(raster.shape) / 2 ** (k - 1) > _TILE]
            method = "nearest" if "flag_meanings" in raster.tags() else "average"
            if factors:
                raster.build_overviews(factors, rasterio.enums.Resampling[method])
        packing = {"compress": "deflate", "predictor": 3, "zlevel": level} if level else {}
        tiling = {
            "tiled": True,
            "blockxsize": _TILE,
            "blockysize": _TILE,
            "interleave": "band",
            "bigtiff": "if_safer",
        }
        rasterio.shutil.copy(
            path, copy, driver="GTiff", copy_src_overviews=True, num_threads="all_cpus", **tiling, **packing
        )
    return copy
