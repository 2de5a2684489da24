"""No input is harmed however it is spelled, a name is only a name, and the disk comes before the journal."""

import errno
import json
import os
import shutil
from pathlib import Path

import filelock
import fsspec
import numpy as np
import pytest
import xarray as xr
from made import Word, grid, read, table

from heliogrid import HeliogridWarning, InputError, estimate, open_weather, summarize, write
from heliogrid.io.write import disk
from heliogrid.io.write.locations import ProtectedInputs
from heliogrid.io.write.publishing import publish_bytes


@pytest.fixture
def memory():
    store = fsspec.filesystem("memory")
    store.store.clear()
    yield store
    store.store.clear()


def contents(folder):
    return {path: path.read_bytes() for path in Path(folder).rglob("*") if path.is_file()}


def objects_in(store):
    return {name: store.cat_file(name) for name in store.find("/")}


@pytest.mark.parametrize(
    ("source", "output"),
    [
        ("file://{here}/w.zarr", "w.zarr"),
        ("file://{here}/w.zarr/", "./w.zarr/"),
        ("w.zarr", "file://{here}/w.zarr"),
        ("w.zarr", "file://localhost{here}/%77.zarr"),
        ("w.zarr", "other/../w.zarr"),
        ("w.zarr", "~/w.zarr"),
        ("link.zarr", "w.zarr"),
        ("w.zarr", "link.zarr"),
        ("w.zarr", "w.zarr/tmax/rs.nc"),
        ("all.zarr/weather", "all.zarr"),
        ("all.zarr/linked", "all.zarr"),
        ("inner_link.zarr", "all.zarr"),
        ("w.zarr", "link_inside/rs.nc"),
        ("w.nc", "hard.nc"),
        ("w.n?", "w.nc"),
    ],
)
def test_an_input_is_refused_as_output_in_any_spelling(source, output, tmp_path, monkeypatch, refused):
    monkeypatch.setenv("HOME", str(tmp_path))
    grid(3).to_zarr("w.zarr", zarr_format=2)
    grid(3).to_zarr("all.zarr", group="weather", zarr_format=2)
    grid(3).to_netcdf("w.nc")
    Path("other").mkdir()
    Path("link.zarr").symlink_to("w.zarr")
    Path("all.zarr/linked").symlink_to(tmp_path / "w.zarr")
    Path("inner_link.zarr").symlink_to("all.zarr/weather")
    Path("link_inside").symlink_to("w.zarr/tmax")
    Path("hard.nc").hardlink_to("w.nc")
    source, output = source.format(here=tmp_path), output.format(here=tmp_path)
    before = contents(tmp_path)
    refused("estimate", Word(source), "--overwrite -o", Word(output), says="never written to")
    with pytest.raises(InputError, match="never written to"):
        write(estimate(open_weather(source)), output, overwrite=True)
    assert contents(tmp_path) == before


@pytest.mark.parametrize(
    ("source", "output", "harmed"),
    [
        ("s3://b/all.zarr/weather", "s3://b/all.zarr", True),
        ("s3://b/all.zarr", "s3://b/all.zarr/rs.zarr", True),
        ("s3a://b/w.zarr/", "s3://b//w.zarr", True),
        ("simplecache::gs://b/w.zarr", "gcs://b/x/../w.zarr", True),
        ("s3://b/w.zarr", "gs://b/w.zarr", False),
        ("s3://b/w.zarr", "s3://b/w.zarr.old.zarr", False),
        ("s3://b/all.zarr/weather", "s3://b/all.zarr/rs.zarr", False),
    ],
)
def test_urls_are_compared_in_one_form(source, output, harmed):
    assert ProtectedInputs([source]).harmed_by(output) == (source if harmed else None)


def test_a_store_that_holds_the_input_is_not_replaced(memory, refused):
    grid(3).to_zarr("memory://b/all.zarr", group="weather", zarr_format=2)
    before = objects_in(memory)
    refused("estimate memory://b/all.zarr/weather -o memory://b/all.zarr --overwrite", says="never written")
    assert objects_in(memory) == before


def test_a_changed_result_still_knows_its_inputs(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    weather = grid(3)
    weather.to_netcdf("w.nc")
    xr.full_like(weather.tmax[0], 0.17).rename("k").drop_attrs(deep=False).to_netcdf("k.nc")
    result = estimate(open_weather("w.nc"), coefficients={"k": "k.nc:k"})
    monkeypatch.chdir("/")
    for changed in (
        result,
        result.rs,
        result.rs.mean("time") * 2,
        result.compute(),
        summarize(result, "month"),
    ):
        for name in ("w.nc", "k.nc"):
            with pytest.raises(InputError, match="never written to"):
                write(changed, tmp_path / name, overwrite=True)


@pytest.mark.parametrize("name", ["a.nc", "b.nc", "c.nc"])
def test_every_file_that_the_user_opened_with_xarray_is_safe(name, tmp_path):
    for k, each in enumerate("abc"):
        grid(3, start=f"202{k}").to_netcdf(tmp_path / f"{each}.nc")
    with xr.open_mfdataset(str(tmp_path / "?.nc")) as weather:
        with pytest.raises(InputError, match="never written to"):
            write(estimate(weather).mean("time"), tmp_path / name, overwrite=True)
        for _ in range(2):
            write(estimate(weather), tmp_path / "rs.nc", overwrite=True)


def test_a_store_that_cannot_be_reached_gets_one_message(memory, monkeypatch):
    def no_credentials(*arguments, **options):
        raise LookupError("no credentials")

    monkeypatch.setattr(type(memory), "exists", no_credentials)
    with pytest.raises(InputError, match=r"cannot be reached \(no credentials"):
        write(estimate(grid(2)), "memory://b/rs.zarr")


def test_a_file_system_without_locks_draws_a_warning(tmp_path, monkeypatch):
    def no_locks(*arguments, **options):
        raise NotImplementedError

    result = estimate(grid(2))
    write(result, tmp_path / "locked.nc")  # any kernel is compiled by now
    monkeypatch.setattr(filelock.FileLock, "acquire", no_locks)
    with pytest.warns(HeliogridWarning, match="no locks"):
        write(result, tmp_path / "rs.nc")
    np.testing.assert_array_equal(read(tmp_path / "rs.nc"), result.rs)


def test_nothing_is_published_if_the_disk_failed_to_take_the_last_block(tmp_path, monkeypatch):
    """Linux reports a failed write to one sync only, and the next succeeds."""
    failures = [OSError(errno.EIO, "Input/output error")]

    def failing_once(descriptor):
        if failures:
            raise failures.pop()

    monkeypatch.setattr(os, "fsync", failing_once)
    monkeypatch.setattr(disk.sys, "platform", "linux")
    with pytest.raises(OSError, match="Input/output"):
        write(estimate(grid(2)), tmp_path / "rs.nc")
    assert not (tmp_path / "rs.nc").exists()


def test_a_file_that_an_option_reads_is_safe_from_siblings_and_split_names(cli, refused):
    grid(3).to_netcdf("w.nc")
    cli("estimate w.nc -o rs.tif --with coefficients")
    refused("estimate w.nc -o rs.tif --with coefficients --coef k=rs_k.tif --overwrite", says="never written")
    shutil.copy("rs_k.tif", "k_2020.tif")
    refused("estimate w.nc -o k_{year}.tif --coef k=k_2020.tif --overwrite", says="never written")


@pytest.mark.parametrize("source", ["tables", "tables/*.csv"])
def test_a_table_that_is_read_through_a_folder_or_pattern_is_safe(source, refused):
    Path("tables").mkdir()
    table(years=1).to_csv("tables/a.csv", index=False)
    refused("evaluate", source, "-o tables/a.csv --overwrite", says="never written")


def test_an_output_may_lie_in_the_folder_of_its_inputs(cli):
    grid(3).to_netcdf("w.nc")
    cli("estimate . -o rs.nc")
    cli("estimate . -o rs.nc --overwrite")


@pytest.mark.parametrize("name", ["rs[1].zarr", "rs*.zarr", "rs?.zarr"])
@pytest.mark.parametrize("remote", [True, False])
def test_a_name_is_never_a_pattern(name, remote, memory, tmp_path):
    folder = "memory://b" if remote else str(tmp_path)
    result = estimate(grid(4).chunk(time=2), extras="flags")
    write(result, f"{folder}/rs1.zarr")
    memory.pipe_file("/b/rs1.zarr.partial/owner", b"another run")
    before = objects_in(memory) | contents(tmp_path)
    for overwrite in (False, True):
        write(result * 2, f"{folder}/{name}", overwrite=overwrite)
    after = objects_in(memory) | contents(tmp_path)
    assert {key: after.get(key) for key in before} == before
    assert all(f"/{name}/" in str(key) for key in after.keys() - before.keys())
    np.testing.assert_array_equal(read(f"{folder}/{name}"), 2 * result.rs)


def test_replacing_a_remote_store_leaves_none_of_the_old_one(memory):
    write(estimate(grid(8).chunk(time=2), extras="ra"), "memory://b/rs.zarr")
    write(estimate(grid(2)), "memory://b/rs.zarr", overwrite=True)
    assert [
        name for name in memory.find("/b") if "/ra/" in name or "/rs/1" in name or "partial" in name
    ] == []


@pytest.mark.parametrize("name", ["/b/rs.zarr/thesis.txt", "/b/rs.zarr.partial/thesis.txt"])
def test_objects_that_are_not_ours_are_not_deleted(name, memory):
    memory.pipe_file(name, b"years of work")
    with pytest.raises(InputError, match=r"no Zarr store|no unfinished run"):
        write(estimate(grid(2)), "memory://b/rs.zarr", overwrite=True)
    assert objects_in(memory) == {name: b"years of work"}


def test_a_folder_with_the_name_of_the_staging_area_is_not_emptied(tmp_path):
    (theirs := tmp_path / "rs.nc.partial" / "work" / "thesis.txt").parent.mkdir(parents=True)
    theirs.touch()
    with pytest.raises(InputError, match="no unfinished run"):
        write(estimate(grid(2)), tmp_path / "rs.nc")
    assert theirs.exists()


@pytest.mark.parametrize("name", ["rs.nc", "rs_ra.tif"])
def test_a_file_that_appears_during_the_run_is_not_replaced(name, tmp_path):
    def save_other_work(done, total):
        (tmp_path / name).write_text("other work")

    with pytest.raises(InputError, match="exists"):
        write(estimate(grid(2), extras="ra"), tmp_path / name.replace("_ra", ""), progress=save_other_work)
    assert (tmp_path / name).read_text() == "other work"


def test_a_newer_run_takes_over_in_an_object_store_and_the_older_publishes_nothing(memory):
    newer = estimate(grid(4, seed=1))

    def start_another(done, total):
        if done == total:
            write(newer, "memory://b/rs.zarr")

    with pytest.raises(InputError, match="Another run"):
        write(estimate(grid(4)), "memory://b/rs.zarr", overwrite=True, progress=start_another)
    np.testing.assert_array_equal(read("memory://b/rs.zarr"), newer.rs)


def test_gdals_notes_go_only_with_the_file_that_they_describe(tmp_path):
    (notes := tmp_path / "rs.tif.aux.xml").write_text("<PAMDataset/>")
    with pytest.warns(HeliogridWarning, match="GDAL"):
        write(estimate(grid(2)), tmp_path / "rs.tif")
    assert notes.exists()
    write(estimate(grid(2)), tmp_path / "rs.tif", overwrite=True)
    assert not notes.exists()


def test_the_earlier_store_comes_back_if_the_new_one_cannot_take_its_place(tmp_path, monkeypatch):
    write(earlier := estimate(grid(2)), tmp_path / "rs.zarr")
    replace = Path.replace

    def failing(self, target):
        if self.name == "0.zarr":
            raise PermissionError("in use")
        return replace(self, target)

    monkeypatch.setattr(Path, "replace", failing)
    with pytest.raises(PermissionError):
        write(estimate(grid(3)), tmp_path / "rs.zarr", overwrite=True)
    np.testing.assert_array_equal(read(tmp_path / "rs.zarr"), earlier.rs)


@pytest.mark.parametrize("suffix", ["nc", "tif", "zarr", "csv"])
def test_a_file_url_is_a_local_path(suffix, tmp_path, cli):
    grid(2).to_netcdf("w.nc")
    cli("estimate w.nc -o", Word((tmp_path / "a folder" / f"rs.{suffix}").as_uri()))
    assert [path.name for path in (tmp_path / "a folder").iterdir()] == [f"rs.{suffix}"]


@pytest.mark.parametrize("suffix", ["nc", "tif", "zarr"])
def test_data_are_on_the_disk_before_the_journal_lists_them_and_before_they_are_published(
    suffix, tmp_path, monkeypatch
):
    """What has been synced is taken to be all that would be left after a power cut."""
    target, work = tmp_path / f"rs.{suffix}", tmp_path / f"rs.{suffix}.partial" / "work"
    on_disk, folders, checked, sync = {}, [], [], disk._sync

    def check_journal():
        lines = (work / "journal").read_text().splitlines()[1:] if (work / "journal").exists() else []
        for piece in (piece for line in lines for piece in json.loads(line)["pieces"]):
            chunk = f"/rs/{'.'.join(map(str, piece['position']))}" if suffix == "zarr" else ""
            assert len(on_disk[f"0.{suffix}{chunk}"]) >= piece["offset"] + piece["size"]
            checked.append(piece)

    def syncing(path, mode):
        check_journal()
        if Path(path).is_dir():
            folders.append((Path(path), target.exists()))
        else:
            on_disk[str(Path(path).relative_to(work))] = Path(path).read_bytes()
        sync(path, mode)

    monkeypatch.setattr(disk, "_sync", syncing)
    write(estimate(grid().chunk(time=4)), target)
    published = contents(target) if suffix == "zarr" else {target: target.read_bytes()}
    assert checked
    assert {target / name.partition("/")[2]: data for name, data in on_disk.items()} == published
    assert folders[-1] == (tmp_path, True)


def test_a_small_file_is_synced_before_it_gets_its_name(tmp_path, monkeypatch):
    events = []
    monkeypatch.setattr(os, "fsync", lambda file: events.append((os.fstat(file).st_ino, target.exists())))
    monkeypatch.setattr(disk.sys, "platform", "linux")
    publish_bytes(str(target := tmp_path / "a.png"), b"picture", False)
    assert events == [(target.stat().st_ino, False), (tmp_path.stat().st_ino, True)]
