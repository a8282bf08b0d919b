"""Doing one job: computing its results, writing its files and drawing its pictures."""

import errno
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import replace

import xarray as xr

from frischauf_grid._base.errors import FrischaufGridError, with_warnings
from frischauf_grid._base.exports import EXPORTS
from frischauf_grid._base.formats import ENDINGS
from frischauf_grid._base.products import EYE, PRODUCTS, STATISTICS
from frischauf_grid._base.tables import TABLES
from frischauf_grid._batch.dem_cache import DemCache
from frischauf_grid._batch.findings import Findings, caught_warnings, findings_of
from frischauf_grid._batch.jobs import Job, OutputFile, Step, directory_of, stands_alone
from frischauf_grid._batch.merging import side_by_side
from frischauf_grid._batch.names import label
from frischauf_grid._batch.outcome import Outcome
from frischauf_grid._batch.records import write_record
from frischauf_grid._engine.doubt import exact_counts
from frischauf_grid._engine.origin import with_viewpoint
from frischauf_grid._engine.provenance import with_own_attrs
from frischauf_grid._engine.statistics import Summary
from frischauf_grid._engine.viewpoint import Viewpoint
from frischauf_grid._geodesy.observer import Observer
from frischauf_grid._output.block_writer import ExtraOutputs, without_cluster
from frischauf_grid._output.csv_tables import store_csv, write_csv
from frischauf_grid._output.geotiff import store_geotiff
from frischauf_grid._output.netcdf import store_netcdf
from frischauf_grid._output.open_result import open_result

# Told the share of the job that is done.
Report = Callable[[float], None]


def perform(job: Job, dem_cache: DemCache, report: Report | None = None) -> Job:
    """The job as it stands after all that is due has been tried, but for pictures of a series.

    A step, a table or a picture that fails does not stop the others.
    """
    started, failures, steps = time.perf_counter(), [], []
    total, done = sum(file.size for file in job.due), 0

    def within(size: int) -> Report:
        return lambda share: report((done + share * size) / total) if report else None

    for step in job.steps:
        try:
            if due := [file for file in step.files if file.is_due]:
                size = sum(file.size for file in due)
                step = _computed(job, step, dem_cache, within(size))
                done += size
        except Exception as error:
            failures.append(in_words(error))
            steps.append(step)
            continue
        made = []
        for file in (*step.derived, *step.pictures):
            if file.is_due and file.series is None:
                make = draw_picture if file.recipe is None else _derive
                try:
                    file = make(job, step, file, dem_cache)
                except Exception as error:
                    failures.append(f"{file.path.name}: {in_words(error)}")
                within(file.size)(1)
                done += file.size
            made.append(file)
        count = len(step.derived)
        steps.append(replace(step, derived=tuple(made[:count]), pictures=tuple(made[count:])))
    seconds = time.perf_counter() - started
    return replace(job, steps=tuple(steps), failures=tuple(failures), seconds=seconds)


def draw_picture(job: Job, step: Step, picture: OutputFile, dem_cache: DemCache) -> OutputFile:
    """Draw one picture of a step whose files are there."""
    from frischauf_grid._figures.draw import draw_to_file  # matplotlib is slow to import

    found = [each for file in step.files for each in (file.findings or {}).get("warnings", ())]
    with caught_warnings() as warnings, open_step_result(job, step, dem_cache) as result:
        result.attrs = with_warnings(result.attrs, found)
        entry = picture.entry or {}
        # A figure may need ground that the result does not hold: round a map, or under a mast.
        if entry["paper"] and entry["relief"] and entry["base_map"] is None:
            entry = entry | {"base_map": dem_cache.lazy}
        if entry["figure"] == "panorama" and (entry["peaks"] or entry["objects"]):
            obstacles = dem_cache.obstacles(job.obstacles)
            viewpoint = Viewpoint(dem_cache.lazy, job.observers[0], job.earth, obstacles=obstacles)
            with_viewpoint(result, viewpoint)
        draw_to_file(result, entry, picture.path)
    return _recorded(job, picture, {"warnings": warnings})


def _derive(job: Job, step: Step, file: OutputFile, dem_cache: DemCache) -> OutputFile:
    """Write one table or export of a step whose files are there."""
    assert file.recipe is not None
    (name, arguments), verdict = file.recipe, ""
    with caught_warnings() as warnings, open_step_result(job, step, dem_cache) as result:
        if name in TABLES:
            table = TABLES[name].function(result, **arguments)
            write_csv(table, file.path)
            verdict = table.attrs.get("verdict", "")
        else:
            EXPORTS[name].write(result, file.path, **arguments)
    return _recorded(job, file, {"warnings": warnings, "verdict": verdict})


@contextmanager
def open_step_result(job: Job, step: Step, dem_cache: DemCache) -> Iterator[xr.Dataset]:
    """A step's result as its file has it, or afresh if there is no file that can be read back."""
    readable = [file for file in step.files if file.path.suffix.casefold() != ".csv"]
    if not readable:
        yield _analyse(job, step, dem_cache)[0]
        return
    # The workers of a cluster may not see the file.
    with without_cluster(), open_result(readable[0].path) as result:
        yield result


def outcome_of(job: Job) -> Outcome:
    """A job's row, whether it was done now or earlier."""
    whole = [] if job.problem else [file for file in job.everything if not file.is_due]
    found = [file.findings or {} for step in job.steps for file in (*step.files[:1], *step.derived)]
    warnings = [each for file in whole for each in (file.findings or {}).get("warnings", ())]
    tolerances = (each.get("tolerance") for step in job.steps for each in step.products.values())
    reason = job.problem or " ".join(dict.fromkeys(job.failures))
    return Outcome(
        name=job.name,
        status="failed" if reason else "done" if job.seconds else "skipped",
        directory=directory_of(job.output),
        observer=None if job.is_collective else job.observers[0],
        variant=job.variant,
        study=job.study,
        products=job.products,
        reason=reason or ("" if job.seconds else "already done"),
        files=tuple(file.path for file in whole if file.entry is None),
        maps=tuple(file.path for file in whole if file.entry is not None),
        tables=tuple(file.path for file in whole if file.recipe and file.recipe[0] in TABLES),
        statistics=_statistics(job),
        warnings=tuple(dict.fromkeys((*job.warnings, *warnings))),
        budget=tuple(row for findings in found for row in findings.get("budget", ())),
        user_units=next((each.user_units for each in tolerances if each), ""),
        verdict=_verdict(job),
        points=tuple(row for findings in found for row in findings.get("points", ())),
        seconds=job.seconds,
    )


def _has_many_sights(job: Job) -> bool:
    return sum(isinstance(step.target, Observer) for step in job.steps) > 1


def _verdict(job: Job) -> str:
    """Those of all its steps. Of the sights to several targets, each is named."""
    sentences = []
    for step in job.steps:
        who = ""
        if isinstance(step.target, Observer) and _has_many_sights(job):
            who = f"{step.target.name or label(step.target)}: "
        verdicts = (
            (file.findings or {}).get("verdict") for file in (*step.files[:1], *step.derived)
        )
        sentences += [who + verdict for verdict in verdicts if verdict]
    return " ".join(sentences)


def _statistics(job: Job) -> dict[str, float]:
    """Those of all its steps. Of the sights to several targets, only what adds up is kept."""
    statistics: dict[str, float] = {"cells": job.cells} if job.cells else {}
    has_many_targets = _has_many_sights(job)
    for step in job.steps:
        findings = (step.files[0].findings if step.files else None) or {}
        for name, value in findings.get("figures", {}).items():
            if STATISTICS[name].adds_up:
                statistics[name] = statistics.get(name, 0) + value
            elif not (isinstance(step.target, Observer) and has_many_targets) or name == EYE.name:
                statistics[name] = value
    return statistics


def in_words(error: BaseException) -> str:
    """A failure as one line."""
    if isinstance(error, OSError) and error.errno == errno.ENOSPC:
        return "the disk is full. Free some space and run again."
    named = "" if isinstance(error, FrischaufGridError) else f"{type(error).__name__}: "
    return named + " ".join(str(error).split())


def _computed(job: Job, step: Step, dem_cache: DemCache, report: Report) -> Step:
    """Write the step's files that are due. Their findings come from the same pass.

    Whether a grid has doubtful cells is known only after that. If it has, it is written again.
    """
    findings = _write(job, step, dem_cache, report)
    if findings["figures"].get("doubtful_cells") and (wider := _with_doubtful(step)) != step:
        findings = _write(job, wider, dem_cache, report)
    files = [_recorded(job, file, findings) if file.is_due else file for file in step.files]
    return replace(step, files=tuple(files))


def _write(job: Job, step: Step, dem_cache: DemCache, report: Report) -> Findings:
    with caught_warnings() as warnings:
        with exact_counts() as doubts:
            result, summary = _analyse(job, step, dem_cache)
        summary |= {f"doubt {number}": doubt for number, doubt in enumerate(doubts)}
        extra_outputs = ExtraOutputs(summary, report)
        if len(step.files) > 1:  # a small table in two formats
            result = result.compute()
        for file in step.files:
            if file.is_due:
                _store(result, file, job, extra_outputs)
    kept = str(result.attrs.get("warnings", "")).splitlines()
    return findings_of(extra_outputs.values, job.cells, [*kept, *warnings])


def _with_doubtful(step: Step) -> Step:
    products = {
        name: settings | {"variables": list(dict.fromkeys([*settings["variables"], "doubtful"]))}
        if "doubtful" in PRODUCTS[name].on_request and settings.get("variables")
        else settings
        for name, settings in step.products.items()
    }
    return replace(step, products=products)


def _recorded(job: Job, file: OutputFile, findings: Findings) -> OutputFile:
    if not stands_alone(job.output):
        write_record(file.path, file.key, findings)
    return replace(file, findings=findings)


def _store(result: xr.Dataset, file: OutputFile, job: Job, extra_outputs: ExtraOutputs) -> None:
    kind = ENDINGS[file.path.suffix.casefold()]
    options = result, file.path, job.output.dtype, job.output.compression, extra_outputs
    if kind == "csv":
        store_csv(result, file.path, extra_outputs)
    elif kind == "zarr":
        from frischauf_grid._output.zarr_store import store_zarr  # slow to import

        store_zarr(*options)
    else:
        (store_netcdf if kind == "netcdf" else store_geotiff)(*options)


def _analyse(job: Job, step: Step, dem_cache: DemCache) -> tuple[xr.Dataset, Summary]:
    """A step's result and its summary, both lazy unless the job is one of many small ones."""
    dem = dem_cache.for_job(job.cells)
    results: dict[str, xr.Dataset] = {}
    summary: Summary = {}
    for name, settings in step.products.items():
        product = PRODUCTS[name]
        points = [job.observers if product.is_collective else job.observers[0]]
        points += [] if step.target is None else [step.target]
        kept = settings.get("variables")
        if kept is not None:
            settings = settings | {"variables": [*kept, *product.needs]}
        if job.obstacles is not None and product.judges_visibility(settings):
            settings = settings | {"obstacles": dem_cache.obstacles(job.obstacles)}
        result = product.function(dem, *points, earth=job.earth, **settings)
        result = with_own_attrs(result)
        if not product.is_collective:
            summary[EYE.name] = result.attrs["observer_altitude"]
        summary |= product.summarise(result)
        results[name] = result if kept is None else result.drop_vars({*product.needs} - {*kept})

    def window_of(product: str) -> dict[str, slice]:
        max_distance = step.products[product].get("max_distance")
        viewpoint = Viewpoint(dem, job.observers[0], job.earth, max_distance=max_distance)
        return dict(zip(viewpoint.dem.georeference.dims, viewpoint.window, strict=True))

    return side_by_side(results, window_of), summary
