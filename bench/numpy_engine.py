"""A second projection engine in NumPy, to check popproj's results and to compare its speed.

It shares no code with the Rust engine. The rules of a projected year are in docs/method.md.
"""

import argparse
import json
import statistics
import sys
import time
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow.parquet as pq
from numpy.typing import NDArray

Array = NDArray[np.float64]
Table = dict[str, NDArray[Any]]
Levels = dict[str, list[Any]]

TOLERANCE = 1e-9
TOP_PUBLISHED_AGE = 100
MALE, FEMALE = 0, 1
STATUSES = ["none", *map(str, range(10)), "10+"]  # Natives, then years since entry.
CELL = "race origin sex age"
SUPPORTED = {
    "steps_per_year": 1,
    "base_months_before_july": 0,
    "exposure": "survival_ratios",
    "child_race": "kid_link",
    "seasons": None,
    "detail": "published",
}


class UnsupportedError(Exception):
    """The stage asks for something that this engine leaves out."""


@dataclass(frozen=True)
class Model:
    """The inputs as dense arrays. A "kind" is one race and origin."""

    levels: Levels
    base: Array  # status, race, origin, sex, age
    survival: Array  # year, nativity, race, origin, sex, age
    emigration: Array  # year, arrival, race, origin, sex, age
    immigrants: Array  # year, race, origin, sex, age
    native_migrants: Array  # year, race, origin, sex, age
    fertile: slice
    fertility: Array  # year, nativity, race, origin, fertile age
    sexes: Array  # nativity, kind, sex
    sex_by_mother: bool
    windows: Array  # mother's fertile age, father's age
    fatherhood: Array  # mother's kind, father's kind
    links: Array  # mother's kind, father's kind, child's kind


def read(path: Path) -> Table:
    table = pq.read_table(path)
    return {name: np.array(table[name].to_pylist()) for name in table.column_names}


def dense(table: Table, value: str, axes: str, levels: Levels, fill: float = 0.0) -> Array:
    """Spreads a column over the axes; an axis that the table lacks repeats the value."""
    names = axes.split()
    # The races and origins of parents and children have everyone else's levels.
    labels = [levels.get(name) or levels[name.split("_")[1]] for name in names]
    rows = len(table[value])
    index = np.zeros((len(names), rows), dtype=np.intp)
    shape = [1] * len(names)
    for axis, name in enumerate(names):
        if name in table:
            place = {label: i for i, label in enumerate(labels[axis])}
            index[axis] = [place.get(label, -1) for label in table[name].tolist()]
            shape[axis] = len(place)
    # Tables also cover years and races that the projection does not carry.
    used = (index >= 0).all(axis=0)
    out = np.full(shape, fill)
    out[tuple(index[:, used])] = table[value][used]
    return np.broadcast_to(out, [len(each) for each in labels])


def load(folder: Path) -> Model:
    manifest = json.loads((folder / "manifest.json").read_text())
    if manifest["kind"] != "projection":
        raise UnsupportedError(f"{folder} is not a projection stage")
    params = manifest["params"]
    for name, wanted in SUPPORTED.items():
        if params[name] != wanted:
            raise UnsupportedError(f"{name} is {params[name]}, but only {wanted} is supported")
    if any((params["assume"] or {}).values()):
        raise UnsupportedError("assume is not supported")
    tables = {}
    for name, source in manifest["inputs"].items():
        if name in ("assumptions", "deflation_factors"):
            raise UnsupportedError(f"the input {name} is not supported")
        if not source["from_stages"] or len(source["from"]) != 1:
            raise UnsupportedError(f"the input {name} must be one table of another stage")
        tables[name] = read(folder.resolve().parent / f"{source['from'][0]}.parquet")

    ages = np.arange(tables["survival"]["age"].max() + 1)
    levels: Levels = {
        "year": list(range(tables["base"]["year"][0] + 1, params["last_year"] + 1)),
        "race": np.unique(tables["links"]["mother_race"]).tolist(),
        "origin": ["non_hispanic", "hispanic"],
        "sex": ["male", "female"],
        "age": ages.tolist(),
        "nativity": ["native", "foreign_born"],
        "arrival": ["recent", "earlier"],
        "years_since_entry": STATUSES,
    }
    kinds = 2 * len(levels["race"])

    def grid(name: str, value: str, axes: str, **more: list[Any]) -> Array:
        if name not in tables:  # An optional flow that is left out moves nobody.
            return dense({value: np.zeros(1)}, value, axes, levels | more)
        return dense(tables[name], value, axes, levels | more)

    def mixed(name: str, value: str, groups: str, axes: str) -> Array:
        group = np.unique(tables[groups]["group"]).tolist()
        shares = grid(groups, "share", "nativity race origin group", group=group)
        rates = grid(name, value, f"year nativity group {axes}", group=group)
        return np.ascontiguousarray(np.einsum("nrog,yng...->ynro...", shares, rates))

    def flow(name: str, value: str, profiles: str, by: str) -> Array:
        more = {by: np.unique(tables[name][by]).tolist() if name in tables else [""]}
        counts = grid(name, value, f"year {by}", **more)
        shares = grid(profiles, "share", f"year {by} {CELL}", **more)
        return np.ascontiguousarray(np.einsum("yk,yk...->y...", counts, shares))

    last_rate = tables.get("emigration", {}).get("age", ages).max()
    emigration = grid("emigration", "rate", f"year arrival {CELL}")
    fertile = slice(tables["fertility"]["age"].min(), tables["fertility"]["age"].max() + 1)
    ratio = grid("sex_ratios", "males_per_100_females", "nativity race origin").reshape(2, kinds)
    boys = ratio / (100 + ratio)
    fathers = tables["father_ages"]
    nearest = np.abs(ages[fertile, None] - fathers["mother_age"]).argmin(axis=1)
    # np.round would send halves to the even age.
    youngest = np.floor(fathers["youngest_father"][nearest, None] + 0.5)
    oldest = np.floor(fathers["oldest_father"][nearest, None] + 0.5)
    parents = "mother_race mother_origin father_race father_origin"
    return Model(
        levels=levels,
        base=grid("base", "population", f"years_since_entry {CELL}"),
        survival=mixed("survival", "survival_ratio", "mortality_groups", "sex age"),
        emigration=emigration.take(np.minimum(ages, last_rate), axis=-1),
        immigrants=flow("immigrants", "immigrants", "immigrant_profiles", "region"),
        native_migrants=flow("native_migrants", "net_migrants", "native_profiles", "stream"),
        fertile=fertile,
        fertility=mixed("fertility", "rate", "fertility_groups", "age")[..., fertile],
        sexes=np.stack([boys, 1 - boys], axis=-1),
        sex_by_mother=params["sex_ratio_of"] == "mother",
        windows=((youngest <= ages) & (ages <= oldest)).astype(np.float64),
        fatherhood=grid("fatherhood", "weight", parents).reshape(kinds, kinds),
        links=grid("links", "share", f"{parents} child_race child_origin").reshape([kinds] * 3),
    )


def by_nativity(population: Array) -> Array:
    return np.stack([population[0], population[1:].sum(axis=0)])


def survivors(cohort: Array, net_migration: Array, survival: Array) -> Array:
    """Migrants bear half a year's deaths, and an outflow can at most empty its cohort."""
    return np.maximum(cohort * survival + net_migration * ((1 + survival) / 2), 0.0)


def births(model: Model, year: int, mean: Array) -> Array:
    """Births by race, origin and sex, from the year's mean population by nativity."""
    kinds = len(model.links)
    women = mean[..., FEMALE, model.fertile]
    by_mother = (model.fertility[year] * women).reshape(2, kinds, -1)
    men = mean[..., MALE, :].sum(axis=0).reshape(kinds, -1) @ model.windows.T
    pool = model.fatherhood @ men  # mother's kind, mother's age
    # Dividing by the pool first spares an array over both parents and the mother's age.
    per_man = np.divide(by_mother, pool, out=np.zeros_like(by_mother), where=pool > 0)
    couples = (per_man @ men.T) * model.fatherhood
    own = np.arange(kinds)
    couples[:, own, own] += (by_mother * (pool <= 0)).sum(axis=-1)
    links = model.links.reshape(-1, kinds)
    if model.sex_by_mother:
        children = links.T @ np.einsum("nmf,nms->mfs", couples, model.sexes).reshape(-1, 2)
    else:
        children = (couples.sum(axis=0).ravel() @ links)[:, None] * model.sexes[0]
    return np.asarray(children).reshape(-1, 2, 2)


def advance(model: Model, year: int, start: Array) -> Array:
    """The population one year on, before that year's births."""
    end = np.zeros_like(start)
    end[0, ..., 1:] = start[0, ..., :-1]
    end[2:, ..., 1:] = start[1:-1, ..., :-1]
    end[-1, ..., 1:] += start[-1, ..., :-1]
    # The last age is open, but its people's years since entry still advance.
    end[0, ..., -1] += start[0, ..., -1]
    end[2:, ..., -1] += start[1:-1, ..., -1]
    end[-1, ..., -1] += start[-1, ..., -1]

    native, foreign = model.survival[year]
    recent, earlier = model.emigration[year]
    end[0] = survivors(end[0], model.native_migrants[year], native)
    end[1] = survivors(end[1], model.immigrants[year] * (1 - recent), foreign)
    # Without arrivals the outcome is proportional to the cohort, so one factor serves them all.
    one = np.ones_like(foreign)
    end[2:-1] *= survivors(one, -recent, foreign)
    end[-1] *= survivors(one, -earlier, foreign)
    return end


def project(model: Model) -> Array:
    """The population by year, nativity, race, origin, sex and age, from the base year on."""
    population = model.base
    years = len(model.levels["year"])
    history = np.empty((years + 1, 2, *population.shape[1:]))
    history[0] = by_nativity(population)
    for year in range(years):
        population = advance(model, year, population)
        history[year + 1] = by_nativity(population)
        born = births(model, year, (history[year] + history[year + 1]) / 2)
        infants = survivors(
            born, model.native_migrants[year, ..., 0], model.survival[year, 0, ..., 0]
        )
        population[0, ..., 0] = history[year + 1, 0, ..., 0] = infants
    return history


def compare(model: Model, folder: Path) -> bool:
    """Prints the largest error against the stage's population, and says if it is tolerable."""
    published = np.array(["two_or_more" if "+" in race else race for race in model.levels["race"]])
    races = np.unique(published)
    ours = np.einsum("pr,ynr...->ynp...", races[:, None] == published, project(model))
    ours = np.add.reduceat(ours, np.arange(min(TOP_PUBLISHED_AGE + 1, ours.shape[-1])), axis=-1)
    years = model.levels["year"]
    levels = model.levels | {
        "year": [years[0] - 1, *years],
        "race": races.tolist(),
        "age": list(range(ours.shape[-1])),
    }
    axes = f"year nativity {CELL}"
    table = read(folder / "population.parquet")
    if len(table["population"]) != ours.size:
        print(f"population.parquet has {len(table['population'])} rows, not {ours.size}")
        return False
    # A missing cell stays NaN, which argmax picks and the tolerance rejects.
    theirs = dense(table, "population", axes, levels, fill=np.nan)
    errors = np.abs(ours - theirs) / np.maximum(1, np.abs(theirs))
    worst = np.unravel_index(errors.argmax(), errors.shape)
    cell = ", ".join(
        f"{name} {levels[name][i]}" for name, i in zip(axes.split(), worst, strict=True)
    )
    print(f"largest error {errors[worst]:.3g} in {errors.size} cells")
    print(f"at {cell}: NumPy {ours[worst]}, popproj {theirs[worst]}")
    return bool(errors[worst] <= TOLERANCE)


def benchmark(model: Model) -> None:
    seconds = []
    for _ in range(3):
        began = time.perf_counter()
        project(model)
        seconds.append(time.perf_counter() - began)
    cell_years = model.base.size * len(model.levels["year"])
    print(json.dumps({"seconds": statistics.median(seconds), "cell_years": cell_years}))


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("stage_folder", type=Path, help="a projection stage's artifact folder")
    parser.add_argument("--time", action="store_true", help="time the yearly loop; do not compare")
    args = parser.parse_args()
    try:
        model = load(args.stage_folder)
        if args.time:
            benchmark(model)
            return 0
        return 0 if compare(model, args.stage_folder) else 1
    except (UnsupportedError, OSError) as error:
        print(f"error: {error}", file=sys.stderr)
        return 2


if __name__ == "__main__":
    sys.exit(main())
