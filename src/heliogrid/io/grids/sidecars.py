"""The small files that lie beside a grid and describe it."""

import re
from pathlib import Path
from typing import NamedTuple

_HEADERS = (".hdr", ".HDR")
# Headers, projections, world files, masks, overviews, statistics, styles, indexes and checksums; and the
# data file of R's raster format, which GDAL opens by its header.
_SIDECAR = re.compile(
    r".+\.(hdr|prj|aux|aux\.xml|aux\.json|(tiff?|bil|asc|img|flt|nc|sdat|bil_?\w*)\.xml|msk|ovr|rrd|stx|sta"
    r"|clr|tfw|tifw|wld|blw|bilw|pgw|jgw|qml|lyr|cpg|dbf|sgrd|mgrd|rdc|gri|idx|md5|sha\d+|info\.txt|stn\.csv)",
    re.IGNORECASE,
)


def is_sidecar(path: Path) -> bool:
    """Tell whether a file only describes another."""
    if _SIDECAR.fullmatch(path.name):
        return True
    # PRISM's metadata is called as its grid is, with .xml for .bil or .tif.
    return path.name.endswith(".xml") and any(path.with_suffix(grid).exists() for grid in (".bil", ".tif"))


def has_header(path: Path) -> bool:
    """Tell whether it may be the bare numbers of ESRI's, ENVI's, SAGA's or IDRISI's raster format."""
    headers = [path.with_suffix(suffix) for suffix in (*_HEADERS, ".sgrd", ".rdc")]
    headers += [path.with_name(path.name + suffix) for suffix in _HEADERS]
    return any(header.exists() for header in headers)


def has_parts(path: Path) -> bool:
    """Tell whether a raster is made of other files that could be taken for inputs themselves."""
    return path.suffix.lower() in (".vrt", ".ers")


def find_sidecars(path: Path) -> list[Path]:
    """Find the sidecars that say what the values of a raster mean, and where they are."""
    replacing = [path.with_suffix(suffix) for suffix in (*_HEADERS, ".prj", ".PRJ", ".tfw", ".wld", ".blw")]
    added = [path.with_name(path.name + suffix) for suffix in (".hdr", ".aux.xml", ".aux.json", ".msk")]
    return [sidecar for sidecar in (*replacing, *added) if sidecar.exists()]


class TerraNotes(NamedTuple):
    """What R's terra keeps in NAME.aux.json: a time and a unit for each band."""

    times: tuple[str, ...] = ()
    time_step: str = ""  # seconds, days, yearmonths, months, years or raw
    units: tuple[str, ...] = ()


def read_terra_notes(path: Path) -> TerraNotes:
    """Read terra's .aux.json key by key, as terra does, so that it need not be valid JSON."""
    text = path.read_text(encoding="utf-8", errors="replace")

    def values(key: str) -> tuple[str, ...]:
        found = re.search(rf'"{key}"\s*:\s*(?:\[([^\]]*)\]|("[^"]*"))', text)
        listed = (found[1] or found[2] or "") if found else ""
        return tuple(item.strip().strip('"') for item in listed.split(",")) if listed.strip() else ()

    return TerraNotes(values("time"), "".join(values("timestep")), values("unit"))
