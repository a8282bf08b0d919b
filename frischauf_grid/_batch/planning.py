"""Studies become jobs: everything is checked, and what is already done is found."""

import math
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, NamedTuple

from frischauf_grid._base.errors import FrischaufGridError
from frischauf_grid._base.tables import TABLES
from frischauf_grid._base.version import __version__
from frischauf_grid._batch.dem_cache import DemCache
from frischauf_grid._batch.findings import caught_warnings
from frischauf_grid._batch.fingerprints import fingerprint, is_url, of_files
from frischauf_grid._batch.jobs import Job, OutputFile, Step, directory_of, stands_alone
from frischauf_grid._batch.names import REPORT, SUMMARY, Namer, label, safe
from frischauf_grid._batch.output_plans import OutputPlan, check_variables, output_plans_of
from frischauf_grid._batch.preflight import check_paths, room
from frischauf_grid._batch.records import read_record
from frischauf_grid._batch.reductions import Reduction, reductions_of
from frischauf_grid._batch.study import Study, Variant
from frischauf_grid._batch.terrain import terrain_of
from frischauf_grid._dem.dem import georeference_of
from frischauf_grid._dem.open_dem import open_dem, source_files
from frischauf_grid._engine.viewpoint import Viewpoint
from frischauf_grid._geodesy.observer import Observer
from frischauf_grid._output.geotiff import geotransform
from frischauf_grid._points.vector_files import files_of

_PICTURE_BYTES, _DERIVED_BYTES = 1_500_000, 30_000
_MOST_LISTED = 10


@dataclass(frozen=True)
class Plan:
    """The jobs of a run. Planning writes nothing, but for the cache of fetched terrain."""

    studies: tuple[Study, ...]
    dem_caches: tuple[DemCache, ...]  # the DEM of each study
    jobs: tuple[Job, ...]
    size: int  # bytes still to be written, before any compression
    free: int  # bytes free on the fullest output disk
    shortage: str  # why the run cannot fit on the disk, or empty; `run` refuses with it
    directories: tuple[Path, ...]  # each gets a summary and a report
    amounts: tuple[str, ...] = ()  # of the terrain that is still to be fetched, as sentences
    reductions: tuple[Reduction, ...] = ()


@dataclass
class _Source:
    """A DEM that several studies may share."""

    dem_cache: DemCache
    files: list[str]
    key: str | None = None


class _Site(NamedTuple):
    """The cells that an observer reaches, or else why it cannot run."""

    window: tuple[slice, slice] | None
    problem: str
    warnings: tuple[str, ...]


def plan(studies: Sequence[Study], *, force: bool = False, dry_run: bool = False) -> Plan:
    """Check all input and list the jobs. Raises FrischaufGridError for bad input."""
    sources: dict[str, _Source] = {}
    namers: dict[Path, Namer] = defaultdict(Namer)
    folders: dict[Path, Path] = {}
    jobs: list[Job] = []
    inputs: list[Path] = []
    dem_caches, amounts, reductions = [], [], []
    for study in (each for each in studies if each.zenith_distances):
        folder = directory_of(study.output)
        if not stands_alone(study.output):
            folder = folders.setdefault(folder.resolve(), folder)
            study = replace(study, output=replace(study.output, directory=folder))
        reductions += reductions_of(study, namers[folder])
        inputs += study.inputs
    studies = [study for study in studies if study.dem]
    for number, study in enumerate(studies):
        with _placed(study.origin):
            check_variables(study)
            output_plans = [output_plans_of(variant, study.output) for variant in study.variants]
            name = fingerprint(study.dem)
            if (terrain := terrain_of(study, dry_run=dry_run)) is not None:
                count = len(study.observers) * len(study.variants)
                sources[name] = _Source(DemCache(terrain.dem, count), [], terrain.key)
                amounts.append(terrain.amount)
            elif name not in sources:
                count = sum(
                    len(s.observers) * len(s.variants) for s in studies if s.dem == study.dem
                )
                dem_cache = DemCache(open_dem(**study.dem), count)
                sources[name] = _Source(dem_cache, source_files(study.dem["source"]))
            source = sources[name]
            for variant in study.variants:
                source.dem_cache.obstacles(variant.obstacles)
            endings = {
                e for each in output_plans for output_plan in each for e in output_plan.endings
            }
            if not endings.isdisjoint((".tif", ".tiff")):
                geotransform(georeference_of(source.dem_cache.lazy))
        folder = directory_of(study.output)
        if not stands_alone(study.output):  # one spelling for each folder
            folder = folders.setdefault(folder.resolve(), folder)
            study = replace(study, output=replace(study.output, directory=folder))
        planner = _Planner(study, number, source, namers[folder], force)
        for variant, its_plans in zip(study.variants, output_plans, strict=True):
            jobs += planner.jobs(variant, its_plans)
        source.dem_cache.release()
        dem_caches.append(source.dem_cache)
        inputs += [Path(each) for each in (*source.files, *_inputs_of(study)) if not is_url(each)]

    if (jobs or not reductions) and all(job.problem for job in jobs):
        problems = list(dict.fromkeys(job.problem for job in jobs))
        more = len(problems) - _MOST_LISTED
        problems[_MOST_LISTED:] = [f"{more} more observers cannot run."] if more > 0 else []
        raise FrischaufGridError("\n".join(problems) or "there are no observers. Name one.")
    jobs = _with_series(jobs, force)
    paths = [file.path for job in jobs for file in job.due] + [each.path for each in reductions]
    paths += [folder / name for folder in folders.values() for name in (SUMMARY, REPORT)]
    check_paths(paths, inputs, force)
    size = sum(job.size for job in jobs)
    directories = tuple(folders.values())
    return Plan(
        tuple(studies),
        tuple(dem_caches),
        tuple(jobs),
        size,
        *room(jobs),
        directories,
        tuple(amounts),
        tuple(reductions),
    )


@contextmanager
def _placed(origin: str) -> Iterator[None]:
    try:
        yield
    except FrischaufGridError as error:
        raise FrischaufGridError(f"{origin}: {error}" if origin else str(error)) from None


def _inputs_of(study: Study) -> list[str | Path]:
    entries = [e for variant in study.variants if variant.maps != "auto" for e in variant.maps]
    layers = [layer for entry in entries for layer in _layer_files(entry)]
    return [*study.inputs, *layers, *(each for v in study.variants for each in _world_files(v))]


def _world_files(variant: Variant) -> tuple[str | Path, ...]:
    """Those of the geoid, the obstacles and the DEM's error, on which a variant depends."""
    geoid = [] if variant.earth.geoid in (None, "egm96") else [str(variant.earth.geoid)]
    obstacles = [] if variant.obstacles is None else source_files(variant.obstacles["source"])
    errors = (settings.get("dem_error") for settings in variant.products.values())
    rasters = [file for each in errors if isinstance(each, str) for file in source_files(each)]
    return _with_parts([*geoid, *obstacles, *rasters])


def _with_parts(sources: Iterable[str]) -> tuple[str | Path, ...]:
    """With the other files that a vector file is read from, such as a Shapefile's fields."""
    return tuple(each for name in sources for each in ([name] if is_url(name) else files_of(name)))


def _layer_files(entry: dict[str, Any]) -> tuple[str | Path, ...]:
    drawn = (*(entry.get("layers") or ()), entry.get("base_map"))
    return _with_parts(each for each in drawn if isinstance(each, str))


def _reach(output_plans: list[OutputPlan]) -> float | None:
    reaches: list[Any] = [p.get("max_distance") for s in output_plans for p in s.products.values()]
    return None if None in reaches else max(reaches)


def _shape(sites: list[_Site]) -> tuple[int, ...]:
    """The shape of the window that holds all these."""
    windows = [site.window for site in sites if site.window is not None]
    spans = [
        max(p.stop for p in axis) - min(p.start for p in axis)
        for axis in zip(*windows, strict=True)
    ]
    return tuple(map(int, spans)) or (0, 0)


class _Planner:
    """Makes the jobs of one study."""

    def __init__(
        self, study: Study, number: int, source: _Source, namer: Namer, force: bool
    ) -> None:
        self._study, self._number, self._source, self._namer = study, number, source, namer
        self._is_alone = stands_alone(study.output)
        self._resumes = not force and not self._is_alone
        georeference = georeference_of(source.dem_cache.lazy)
        self._is_skew = georeference.x is None or georeference.x.ndim == 2
        self._sites: dict[object, _Site] = {}
        self._input_keys: dict[tuple[str | Path, ...], str] = {}
        if source.key is None and not self._is_alone:
            options = {name: value for name, value in study.dem.items() if name != "source"}
            source.key = fingerprint(of_files(source.files), options)

    def jobs(self, variant: Variant, output_plans: list[OutputPlan]) -> list[Job]:
        """One job for each observer, then one for each collective product."""
        study = self._study
        earth = vars(variant.earth) | {"geoid": variant.earth.geoid == "egm96"}
        obstacles = (variant.obstacles or {}) | {"source": variant.obstacles is not None}
        world = "" if self._is_alone else self._key_of(_world_files(variant))
        key = fingerprint(__version__, self._source.key, earth, obstacles, world)
        own = [output_plan for output_plan in output_plans if not output_plan.product.is_collective]
        origins = study.observer_origins or (study.origin,) * len(study.observers)
        placed = list(zip(study.observers, origins, strict=True))
        jobs = []
        for observer, origin in placed if own else ():
            job = self._job(label(observer), variant, (observer,), own, key)
            known = [file.findings for step in job.steps for file in step.files]
            if known and all(known):
                jobs.append(replace(job, cells=max(each["cells"] for each in known if each)))
            else:
                site = self._site(observer, variant, _reach(own), origin)
                job = replace(job, problem=site.problem, warnings=site.warnings)
                jobs.append(self._sized(job, own, _shape([site])))
        for output_plan in output_plans[len(own) :]:
            sites = [self._site(o, variant, _reach([output_plan]), at) for o, at in placed]
            able = tuple(o for (o, _), site in zip(placed, sites, strict=True) if not site.problem)
            left_out = tuple(f"Left out: {site.problem}" for site in sites if site.problem)
            job = self._job(output_plan.product.name, variant, able, [output_plan], key)
            if able:
                job = replace(job, warnings=left_out)
            else:
                job = replace(job, problem=sites[0].problem if sites else "there are no observers.")
            jobs.append(self._sized(job, [output_plan], _shape(sites)))
        return jobs

    def _job(
        self,
        stem: str,
        variant: Variant,
        observers: tuple[Observer, ...],
        output_plans: list[OutputPlan],
        key: str,
    ) -> Job:
        output = self._study.output
        if variant.name is not None:
            stem = f"{stem}_{safe(variant.name) or 'variant'}"
        endings = [
            e for each in output_plans for e in (*each.endings, *each.pictures, *each.derived)
        ]
        stem = self._namer.claim(stem, endings)
        folder, steps = directory_of(output), []
        for output_plan in output_plans:
            made_from = fingerprint(
                key, observers, output_plan.products, output_plan.target, output.dtype
            )
            files = [
                self._file(output.file or folder / (stem + end), made_from, output.compression)
                for end in output_plan.endings
            ]
            pictures = []
            for ending, (entry, place) in output_plan.pictures.items():
                layers = _layer_files(entry)
                path = output.map_file or folder / (stem + ending)
                picture = self._file(path, made_from, entry, self._key_of(layers))
                shared = (self._number, place) if entry["limits"] == "shared" else None
                pictures.append(replace(picture, size=_PICTURE_BYTES, entry=entry, series=shared))
            derived = []
            for ending, recipe in output_plan.derived.items():
                name, arguments = recipe
                keys = TABLES[name].paths if name in TABLES else ()
                inputs = self._key_of(_with_parts(arguments[k] for k in keys if k in arguments))
                file = self._file(
                    output.file or folder / (stem + ending), made_from, recipe, inputs
                )
                derived.append(replace(file, size=_DERIVED_BYTES, recipe=recipe))
            made = map(tuple, (files, pictures, derived))
            steps.append(Step(output_plan.products, output_plan.target, *made))
        return Job(
            stem,
            self._number,
            variant.name,
            variant.earth,
            observers,
            output,
            tuple(steps),
            variant.obstacles,
        )

    def _key_of(self, paths: tuple[str | Path, ...]) -> str:
        """The fingerprint of some input files, which are read only once."""
        if paths not in self._input_keys:
            self._input_keys[paths] = of_files(paths)
        return self._input_keys[paths]

    def _file(self, path: Path, *depends_on: object) -> OutputFile:
        key = fingerprint(*depends_on)
        return OutputFile(
            path.expanduser(), key, findings=read_record(path, key) if self._resumes else None
        )

    def _site(
        self, observer: Observer, variant: Variant, reach: float | None, origin: str
    ) -> _Site:
        cache = self._source.dem_cache
        if (
            key := (observer, variant.earth, repr(variant.obstacles), reach, origin)
        ) not in self._sites:
            try:
                with _placed(origin), caught_warnings() as warnings:
                    dem, obstacles = cache.for_job(0), cache.obstacles(variant.obstacles)
                    viewpoint = Viewpoint(dem, observer, variant.earth, 0, reach, obstacles)
                self._sites[key] = _Site(viewpoint.window, "", tuple(warnings))
            except FrischaufGridError as error:
                self._sites[key] = _Site(None, str(error), ())
        return self._sites[key]

    def _sized(self, job: Job, output_plans: list[OutputPlan], shape: tuple[int, ...]) -> Job:
        steps = []
        for step, output_plan in zip(job.steps, output_plans, strict=True):
            files = [
                replace(
                    file,
                    size=output_plan.size(
                        end, shape, len(job.observers), job.output.dtype, self._is_skew
                    ),
                )
                for file, end in zip(step.files, output_plan.endings, strict=True)
            ]
            steps.append(replace(step, files=tuple(files)))
        return replace(job, cells=math.prod(shape), steps=tuple(steps))


def _with_series(jobs: list[Job], force: bool) -> list[Job]:
    """A picture with a shared colour scale depends on every result of its series."""
    members = defaultdict(list)
    for file in (file for job in jobs if not job.problem for file in job.everything):
        if file.series is not None:
            members[file.series].append(file.key)
    keys = {series: fingerprint(sorted(each)) for series, each in members.items()}

    def rekeyed(file: OutputFile) -> OutputFile:
        if file.series not in keys:
            return file
        key = fingerprint(file.key, keys[file.series])
        return replace(file, key=key, findings=None if force else read_record(file.path, key))

    def in_series(job: Job) -> Job:
        steps = [replace(step, pictures=tuple(map(rekeyed, step.pictures))) for step in job.steps]
        return replace(job, steps=tuple(steps))

    return [in_series(job) for job in jobs] if keys else jobs
