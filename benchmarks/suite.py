"""The asv suite: asv machine --yes, then asv run --python=same. It needs no network."""

import tempfile
import warnings

import numpy as np

import heliogrid
from benchmarks import numpy_forms, ratios, workloads
from heliogrid.models.registry import MODELS


class Kernels:
    """Every model on 30 x 361 x 720 cells, beside its plain float32 NumPy form."""

    params = [name for name, model in MODELS.items() if not model.unavailable]
    param_names = ["model"]
    timeout = 300

    def setup(self, name):
        warnings.simplefilter("ignore")
        self.model = MODELS[name]
        self.weather = workloads.weather_in_memory(30, self.model.inputs)
        self.coefficients = numpy_forms.example_coefficients(self.model)
        heliogrid.estimate(self.weather.isel(time=[0]), name, self.coefficients)

    def time_heliogrid(self, name):
        heliogrid.estimate(self.weather, name, self.coefficients)

    def time_numpy(self, name):
        """A model that has no plain form stands beside Bristow-Campbell."""
        own = numpy_forms.has_form(self.model)
        model = self.model if own else MODELS["bristow-campbell-same-day"]
        numpy_forms.plain_rs(model, self.weather, self.coefficients if own else {"b": 0.01}, np.float32)


class ProjectedGrid:
    """Every cell has a latitude of its own."""

    def setup(self):
        weather = workloads.weather_in_memory(30).rename(lat="y", lon="x")
        self.weather = weather.drop_vars(["y", "x"]).assign_coords(
            lat=(("y", "x"), (0.9 * weather.y + weather.x / 100).values)
        )
        self.time_heliogrid()

    def time_heliogrid(self):
        heliogrid.estimate(self.weather)

    def time_numpy(self):
        numpy_forms.plain_rs(MODELS["hargreaves"], self.weather, {}, np.float32)


class FileToFile:
    """One year file, as a whole process."""

    params = ["heliogrid", "bristow-campbell", "baseline"]
    param_names = ["who"]
    timeout = 900

    def _cost(self, who):
        inputs = workloads.year_files(1)
        with tempfile.TemporaryDirectory() as folder:
            output, model = f"{folder}/rs.nc", who.replace("heliogrid", "hargreaves")
            job = (
                ratios.theirs(inputs, output)
                if who == "baseline"
                else ratios.ours(inputs, output, "--model", model)
            )
            return ratios.in_turns(job, rounds=2)[0]

    def track_seconds(self, who):
        return self._cost(who).seconds

    def track_peak_memory(self, who):
        return self._cost(who).peak_mb

    track_seconds.unit, track_peak_memory.unit = "seconds", "MB"


class Graph:
    params = ["hargreaves", "bristow-campbell", "learned"]
    param_names = ["model"]
    timeout = 300

    def setup(self, name):
        self.weather = heliogrid.open_weather(workloads.year_files(1), window=sum(MODELS[name].window))

    def time_building(self, name):
        heliogrid.estimate(self.weather, name)

    def track_tasks(self, name):
        return len(heliogrid.estimate(self.weather, name).rs.data.dask)

    track_tasks.unit = "tasks"


class StartUp:
    def time_help(self):
        ratios.process_cost([*ratios.HELIOGRID, "--help"])

    def timeraw_import_for_a_run(self):
        return "from heliogrid import estimate, open_weather, write"
