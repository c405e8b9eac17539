"""Published SBML models beside libroadrunner: `published.py FOLDER [NAME..]`.

The folder has `models.csv`, and for each model `NAME.xml` or `NAME.xml.xz` and results `NAME.csv`.
"""

import csv
import lzma
import sys
import time
import warnings
from collections.abc import Iterator
from pathlib import Path
from statistics import geometric_mean
from typing import Any

import numpy as np
import roadrunner
from race import Solver, bracket, figure, least_times, print_table, times_at_target

import stiffkit

#: The published results are good to a few times 1e-7.
TARGET = 1e-5
#: libroadrunner takes minutes to load a larger model.
MOST_SPECIES = 400


def ours(text: str, names: list[str], times: Any, scale: float) -> Solver:
    model = stiffkit.Model.parse(text)
    columns = None if model.columns[: len(names)] == names else names
    span = (times[0], times[-1])

    def solve(rtol: float) -> Any:
        table = model.solve(span, t_eval=times, columns=columns, rtol=rtol, atol=rtol * scale)
        return table.y[: len(names)].T

    return solve


def theirs(text: str, names: list[str], times: Any, scale: float) -> Solver:
    runner: Any = roadrunner.RoadRunner(text)
    runner.timeCourseSelections = [
        name if runner.getHasOnlySubstanceUnits(name) else f"[{name}]" for name in names
    ]
    integrator = runner.integrator
    integrator.maximum_num_steps = 10_000_000
    # It integrates amounts, and would multiply a single atol by each initial one.
    concentrations = {name for name in names if not runner.getHasOnlySubstanceUnits(name)}
    state = map(runner.model.getStateVectorId, range(len(integrator.getAbsoluteToleranceVector())))
    volumes = [volume(runner, name) if name in concentrations else 1.0 for name in state]
    in_use = [0.0]

    def solve(rtol: float) -> Any:
        if in_use[0] != rtol:
            in_use[0] = integrator.relative_tolerance = rtol
            integrator.absolute_tolerance = [rtol * scale * size for size in volumes]
        runner.resetAll()
        return runner.simulate(times[0], times[-1], len(times))

    return solve


def volume(runner: Any, species: str) -> float:
    before = runner[species]
    runner[species] = 1.0
    size = 1.0 / runner[f"[{species}]"]
    runner[species] = before
    return float(size)


def compare(folder: Path, row: dict[str, str]) -> list[float]:
    """Our time and theirs for the solve alone, and then from the text to the result."""
    path = folder / f"{row['name']}.xml"
    packed = path.with_suffix(".xml.xz")
    text = path.read_text() if path.exists() else lzma.decompress(packed.read_bytes()).decode()
    with path.with_suffix(".csv").open() as file:
        heading, *lines = csv.reader(file)
    results, scale = np.array(lines, dtype=float), 1e6 * float(row["suggested_atol"])
    problem, reference = (text, heading[1:], results[:, 0], scale), results[:, 1:]

    def error(y: Any) -> float:
        return float(np.max(np.abs(np.asarray(y) - reference) / (np.abs(reference) + scale)))

    began = time.perf_counter()
    roadrunner.RoadRunner(text)
    loading = time.perf_counter() - began
    if loading < 0.3:
        loading = least_times([lambda: roadrunner.RoadRunner(text)], 0.3)[0]
    roadrunner.Config.setValue(roadrunner.Config.LOADSBMLOPTIONS_RECOMPILE, False)
    brackets = [bracket(load(*problem), error, TARGET, per_decade=2) for load in (ours, theirs)]
    roadrunner.Config.setValue(roadrunner.Config.LOADSBMLOPTIONS_RECOMPILE, True)
    alone = times_at_target(brackets, 0.5)
    whole = least_times([lambda: ours(*problem)(brackets[0].tolerances[0])], 0.2)[0]
    return [*alone, whole, loading + alone[1]]


def rows(folder: Path, only: list[str]) -> Iterator[list[str]]:
    ratios: list[tuple[float, float]] = []
    with (folder / "models.csv").open() as file:
        models = [row for row in csv.DictReader(file) if int(row["species"]) <= MOST_SPECIES]
    for row in models:
        if not only or row["name"].startswith(tuple(only)):
            alone, their_alone, whole, their_whole = compare(folder, row)
            ratios.append((their_alone / alone, their_whole / whole))
            cells = 1e3 * alone, ratios[-1][0], 1e3 * whole, ratios[-1][1]
            yield [row["name"], row["species"], *map(figure, cells)]
    alone_mean, whole_mean = (figure(geometric_mean(each)) for each in zip(*ratios, strict=True))
    yield ["Geometric mean", "", "", alone_mean, "", whole_mean]


def main() -> None:
    warnings.simplefilter("ignore")
    roadrunner.Logger.disableConsoleLogging()
    # Otherwise it keeps the code of every model that it has seen.
    roadrunner.Config.setValue(roadrunner.Config.LOADSBMLOPTIONS_RECOMPILE, True)
    headings = ["Model", "Species", "Solve, ms", "Speed", "File to result, ms", "Speed"]
    print_table("published", headings, rows(Path(sys.argv[1]), sys.argv[2:]))


if __name__ == "__main__":
    main()
