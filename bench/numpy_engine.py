"""A second projection engine in NumPy, to check popproj's results and to compare its speed.

It shares no code with the Rust engine. The rules of a projected year are in docs/method.md.
"""

import argparse
import json
import statistics
import sys
import timeit
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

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
CELL = "age sex race origin"  # With age outermost, growing older is a change of offset.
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
    """The inputs as dense arrays. A "kind" is one race and origin; a "cell" adds age and sex."""

    levels: Levels
    base: Array  # status, age, sex, kind
    survival: Array  # year, nativity, age and sex, group
    mortality_groups: Array  # nativity, group, kind
    fertility: Array  # year, nativity, fertile age, group
    fertility_groups: Array  # nativity, group, kind
    emigration: Array  # year, arrival, age, sex, kind
    immigrants: Array  # year, region
    immigrant_profiles: Array  # year, region, cell
    native_migrants: Array  # year, stream
    native_profiles: Array  # year, stream, cell
    mothers: slice  # of ages
    fathers: slice  # of ages
    sexes: Array  # nativity, sex, kind
    sex_by_mother: bool
    windows: Array  # mother's age, father's age
    fatherhood: Array  # mother's kind, father's kind
    # Few kinds of child are possible for a pair of parents, so the links are sparse.
    link_parents: NDArray[np.intp]
    link_child: NDArray[np.intp]
    link_share: Array


class Year(NamedTuple):
    """One year's rates mixed into kinds, and its migrants spread over cells."""

    survival: Array  # nativity, age, sex, kind
    fertility: Array  # nativity, fertile age, kind
    immigrants: Array  # age, sex, kind
    native_migrants: Array  # age, sex, kind


class Components(NamedTuple):
    """The components of change, without the cells that are always 0."""

    births: Array  # year, sex, kind
    deaths: Array  # year, nativity, age, sex, kind
    immigrants: Array  # year, age, sex, kind
    emigrants: Array  # year, age, sex, kind
    native_net_migration: Array  # year, age, sex, kind


def read(path: Path) -> Table:
    table = pq.read_table(path)
    return {name: np.array(table[name].to_pylist()) for name in table.column_names}


def dense(table: Table, value: str, axes: str, levels: Levels, fill: float = 0.0) -> Array:
    """Spreads a column over the axes; an axis that the table lacks repeats the value."""
    size, shape, rows, picks = [], [], [], []
    for name in axes.split():
        # The races and origins of parents and children have everyone else's levels.
        labels = levels.get(name) or levels[name.split("_")[1]]
        found, row = np.unique(table.get(name, 0), return_inverse=True)
        place = {label: i for i, label in enumerate(found.tolist())}
        if name in table:
            picks.append([place.get(label, -1) for label in labels])
        else:  # Years that are alike share their memory, which then stays in the cache.
            picks.append([0] * (1 if name == "year" else len(labels)))
        size.append(len(found) + 1)  # The extra place keeps the fill, for absent labels.
        shape.append(len(labels))
        rows.append(row)
    out = np.full(size, fill)
    out[tuple(rows)] = table[value]
    return np.broadcast_to(out[np.ix_(*picks)], shape)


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
    years, kinds = len(levels["year"]), 2 * len(levels["race"])
    cells = len(ages), 2, kinds

    def grid(name: str, value: str, axes: str, **more: list[Any]) -> Array:
        if name not in tables:  # An optional flow that is left out moves nobody.
            return dense({value: np.zeros(())}, value, axes, levels | more)
        return dense(tables[name], value, axes, levels | more)

    def grouped(name: str, value: str, by: str, axes: str, **more: list[Any]) -> list[Array]:
        more["group"] = np.unique(tables[by]["group"]).tolist()
        rates = grid(name, value, f"year nativity {axes} group", **more)
        shares = grid(by, "share", "nativity group race origin", **more).reshape(2, -1, kinds)
        return [rates.reshape(years, 2, -1, len(more["group"])), shares]

    def flow(name: str, value: str, profiles: str, by: str) -> list[Array]:
        more = {by: np.unique(tables[name][by]).tolist() if name in tables else [""]}
        counts = grid(name, value, f"year {by}", **more)
        shares = grid(profiles, "share", f"year {by} {CELL}", **more)
        return [counts, shares.reshape(*counts.shape, -1)]

    last_rate = tables.get("emigration", {}).get("age", ages).max()
    rated = np.minimum(ages, last_rate).tolist()
    emigration = grid("emigration", "rate", f"year arrival {CELL}", age=rated)
    mothers = slice(tables["fertility"]["age"].min(), tables["fertility"]["age"].max() + 1)
    survival, mortality_groups = grouped(
        "survival", "survival_ratio", "mortality_groups", "age sex"
    )
    fertility, fertility_groups = grouped(
        "fertility", "rate", "fertility_groups", "age", age=ages[mothers].tolist()
    )
    immigrants, immigrant_profiles = flow(
        "immigrants", "immigrants", "immigrant_profiles", "region"
    )
    natives, native_profiles = flow("native_migrants", "net_migrants", "native_profiles", "stream")
    ratio = grid("sex_ratios", "males_per_100_females", "nativity race origin").reshape(2, kinds)
    boys = ratio / (100 + ratio)
    windows = tables["father_ages"]
    nearest = np.abs(ages[mothers, None] - windows["mother_age"]).argmin(axis=1)
    # np.round would send halves to the even age.
    youngest = np.floor(windows["youngest_father"][nearest, None] + 0.5)
    oldest = np.floor(windows["oldest_father"][nearest, None] + 0.5)
    fathers = slice(max(int(youngest.min()), 0), int(oldest.max()) + 1)
    parents = "mother_race mother_origin father_race father_origin"
    links = grid("links", "share", f"{parents} child_race child_origin").reshape(-1, kinds)
    link_parents, link_child = np.divmod(np.flatnonzero(links), kinds)
    return Model(
        levels=levels,
        base=grid("base", "population", f"years_since_entry {CELL}").reshape(-1, *cells),
        survival=survival,
        mortality_groups=mortality_groups,
        fertility=fertility,
        fertility_groups=fertility_groups,
        emigration=emigration.reshape(years, 2, *cells),
        immigrants=immigrants,
        immigrant_profiles=immigrant_profiles,
        native_migrants=natives,
        native_profiles=native_profiles,
        mothers=mothers,
        fathers=fathers,
        sexes=np.stack([boys, 1 - boys], axis=1),
        sex_by_mother=params["sex_ratio_of"] == "mother",
        windows=((youngest <= ages[fathers]) & (ages[fathers] <= oldest)).astype(np.float64),
        fatherhood=grid("fatherhood", "weight", parents).reshape(kinds, kinds),
        link_parents=link_parents,
        link_child=link_child,
        link_share=links[link_parents, link_child],
    )


def prepare(model: Model, year: int, immigrants: Array, native_migrants: Array) -> Year:
    """Mixes the year's rates, and spreads its migrants straight into the arrays given."""
    np.dot(model.immigrants[year], model.immigrant_profiles[year], out=immigrants.ravel())
    np.dot(model.native_migrants[year], model.native_profiles[year], out=native_migrants.ravel())
    survival = (model.survival[year] @ model.mortality_groups).reshape(2, *immigrants.shape)
    fertility = model.fertility[year] @ model.fertility_groups
    return Year(survival, fertility, immigrants, native_migrants)


def births(model: Model, fertility: Array, ends: Array) -> Array:
    """Births by sex and kind, from the population at both ends of the year."""
    kinds = len(model.fatherhood)
    # Sums stand in for means: the men's scale cancels, and the births are halved last.
    by_mother = ends[0, :, model.mothers, FEMALE] + ends[1, :, model.mothers, FEMALE]
    by_mother *= fertility
    if model.sex_by_mother:
        by_mother = np.einsum("nam,nsm->sam", by_mother, model.sexes)
    else:
        by_mother = by_mother[:1] + by_mother[1:]
    men = model.windows @ ends[:, :, model.fathers, MALE].sum(axis=(0, 1))
    pool = men @ model.fatherhood.T  # mother's age, mother's kind
    alone = pool <= 0
    pool[alone] = np.inf
    # Dividing by the pool first spares an array over both parents and the mother's age.
    couples = (by_mother / pool).mT @ men
    couples *= model.fatherhood
    couples = couples.reshape(-1, kinds * kinds)
    if alone.any():  # With no men to draw on, the father is of the mother's kind.
        couples[:, :: kinds + 1] += (by_mother * alone).sum(axis=1)
    linked = couples.take(model.link_parents, axis=1) * model.link_share
    children = np.array([np.bincount(model.link_child, each, kinds) for each in linked]) / 2
    return children if model.sex_by_mother else children * model.sexes[0]


def survive(cohort: Array, net: Array, half: Array, limit: Array, end: Array, cap: bool) -> None:
    """Writes natives' survivors to `end`. With `cap`, `net` is cut to those who could leave."""
    np.multiply(cohort, limit, out=end)
    if cap:
        end += np.maximum(net, -end, out=net)
    else:
        end += net
        np.maximum(end, 0.0, out=end)
    end *= half


def project(model: Model, inputs: Callable[[int], Year], kept: Components | None) -> Array:
    """The population by year, nativity, age, sex and kind, from the base year on."""
    years = len(model.levels["year"])
    ages, *rest = cells = model.base.shape[1:]
    history = np.empty((years + 1, 2, *cells))
    # Nobody is copied to grow older. A window slides over the ages, and years since entry
    # 0 to 9 are a ring, where the year's arrivals replace those who reach 10.
    # The rows are natives, the ring's total, 10+ and the ring.
    store = np.zeros((13, years + ages, *rest))
    now = store[:, years:]
    now[0], now[2], now[3:] = model.base[0], model.base[-1], model.base[1:-1]
    now[1] = now[3:].sum(axis=0)
    history[0] = now[0], now[1] + now[2]
    half, limit, leaving, factor = np.empty((4, 2, *cells))
    for year in range(years):
        survival, fertility, immigrants, migrants = inputs(year)
        now[:, -2] += now[:, -1]  # The last age is open.
        now = store[:, years - year - 1 : years - year - 1 + ages]
        turn = 12 - year % 10
        native, foreign, arrivals = now[0], now[1:3], now[turn]
        foreign[0] -= arrivals
        foreign[1] += arrivals
        end = history[year + 1]

        # Migrants bear half a year's deaths, so survivors = (cohort * limit + net) * half,
        # and an outflow of `limit` times its cohort empties it.
        np.add(survival, 1.0, out=half)
        half *= 0.5
        np.divide(survival, half, out=limit)

        rates = model.emigration[year]
        np.minimum(rates, limit[1], out=leaving)
        np.subtract(limit[1], leaving, out=factor)
        factor *= half[1]
        np.multiply(immigrants, rates[0], out=arrivals)
        if kept:
            emigrants, deaths = kept.emigrants[year], kept.deaths[year, 1]
            leaving *= foreign
            np.add(leaving[0], leaving[1], out=emigrants)
            emigrants += arrivals
            np.add(foreign[0], foreign[1], out=deaths)
        np.subtract(immigrants, arrivals, out=arrivals)
        arrivals *= half[1]
        now[3:turn] *= factor[0]
        now[turn + 1 :] *= factor[0]
        foreign *= factor
        foreign[0] += arrivals
        np.add(foreign[0], foreign[1], out=end[1])
        if kept:  # Deaths are what balances, which takes the fewest passes.
            deaths += immigrants
            deaths -= emigrants
            deaths -= end[1]

        # Births need the year's end at the older ages, and are then the cohort of age 0.
        end[0, 0] = 0.0
        survive(native[1:], migrants[1:], half[0, 1:], limit[0, 1:], end[0, 1:], bool(kept))
        native[0] = births(model, fertility, history[year : year + 2])
        survive(native[0], migrants[0], half[0, 0], limit[0, 0], end[0, 0], bool(kept))
        if kept:
            kept.births[year] = native[0]
            deaths = np.add(native, migrants, out=kept.deaths[year, 0])
            deaths -= end[0]
        native[:] = end[0]
    return history


def whole(model: Model) -> tuple[Array, Components]:
    """The population and its components, with each year's inputs prepared in its step."""
    years, cells = len(model.levels["year"]), model.base.shape[1:]
    kept = Components(
        np.empty((years, *cells[1:])), np.empty((years, 2, *cells)), *np.empty((3, years, *cells))
    )

    def inputs(year: int) -> Year:
        return prepare(model, year, kept.immigrants[year], kept.native_net_migration[year])

    return project(model, inputs, kept), kept


def check(model: Model, table: Table, column: str, carried: Array) -> bool:
    """Prints a column's largest error at the published detail, and says if it is tolerable."""
    published = np.array(["two_or_more" if "+" in race else race for race in model.levels["race"]])
    races = np.unique(published)
    ours = (races[:, None] == published) @ carried.reshape(*carried.shape[:-1], -1, 2)
    ours = np.add.reduceat(ours, np.arange(min(TOP_PUBLISHED_AGE + 1, ours.shape[2])), axis=2)
    last = model.levels["year"][-1]
    levels = model.levels | {
        "year": list(range(last + 1 - len(ours), last + 1)),
        "race": races.tolist(),
        "age": list(range(ours.shape[2])),
    }
    axes = f"year nativity {CELL}"
    if len(table[column]) != ours.size:
        print(f"{column} has {len(table[column])} rows, not {ours.size}")
        return False
    # A missing cell stays NaN, which argmax picks and the tolerance rejects.
    theirs = dense(table, column, axes, levels, fill=np.nan)
    errors = np.abs(ours - theirs) / np.maximum(1, np.abs(theirs))
    worst = np.unravel_index(errors.argmax(), errors.shape)
    cell = ", ".join(
        f"{name} {levels[name][i]}" for name, i in zip(axes.split(), worst, strict=True)
    )
    print(f"{column}: largest error {errors[worst]:.3g} in {errors.size} cells")
    print(f"  at {cell}: NumPy {ours[worst]}, popproj {theirs[worst]}")
    return bool(errors[worst] <= TOLERANCE)


def compare(model: Model, folder: Path) -> bool:
    """Checks every cell of the stage's population and components."""
    population, kept = whole(model)
    agree = check(model, read(folder / "population.parquet"), "population", population)
    table = read(folder / "components.parquet")
    # The nativity and age to which each component is confined; its other cells must be 0.
    places: list[Any] = [np.s_[:, 0, 0], np.s_[:], np.s_[:, 1], np.s_[:, 1], np.s_[:, 0]]
    for column, values, place in zip(kept._fields, kept, places, strict=True):
        padded = np.zeros_like(kept.deaths)
        padded[place] = values
        agree &= check(model, table, column, padded)
    return agree


def median_seconds(work: Callable[[], object]) -> float:
    return statistics.median(timeit.repeat(work, number=1, repeat=3))


def benchmark(model: Model) -> None:
    years, cells = len(model.levels["year"]), model.base.shape[1:]
    seconds = median_seconds(lambda: whole(model))
    ready = [prepare(model, year, *np.empty((2, *cells))) for year in range(years)]
    timings = {
        "cell_years": model.base.size * years,
        "seconds": seconds,
        "population_only_seconds": median_seconds(lambda: project(model, ready.__getitem__, None)),
    }
    print(json.dumps(timings))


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
