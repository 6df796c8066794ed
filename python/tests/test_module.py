"""The module, as installed from its wheel."""

import importlib.metadata
import subprocess
import sysconfig
from pathlib import Path

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pyarrow.feather as feather
import pytest

import popproj


@pytest.fixture
def project(tmp_path):
    return popproj.init(tmp_path / "a project", template="simple")


def migrants(run):
    return run.frame("projection/totals").set_index("year").net_migration[2030]


def test_a_run_keeps_its_tables_when_the_project_runs_again(project):
    first = project.run({"projection.assume.net_migration": np.int64(700)})
    second = project.run({"projection.assume.net_migration": {2026: 100, 2036: 200}})
    assert [migrants(first), migrants(second)] == pytest.approx([700, 140])


def test_a_frame_is_an_input_with_its_index_and_mixed_ages(project):
    ages = [*range(85), "85+"]
    index = pd.MultiIndex.from_product([["male", "female"], ages], names=["sex", "age"])
    frame = pd.DataFrame({"population": 1000}, index=index)
    base = project.run({"projection.inputs.base": frame}).frame("projection/population")
    assert base[base.year == 2025].population.sum() == pytest.approx(2 * 86 * 1000)


def test_a_polars_frame_and_its_files_are_inputs(project, tmp_path):
    frame = pl.DataFrame(
        {"sex": ["male"] * 86 + ["female"] * 86, "age": [*range(86)] * 2, "population": 1000}
    ).with_columns(pl.col("sex").cast(pl.Categorical))
    frame.write_ipc(tmp_path / "file.arrow", compression="zstd")
    frame.write_ipc_stream(tmp_path / "stream.arrow")
    frame.write_parquet(tmp_path / "folder", partition_by="sex")
    feather.write_feather(frame.to_pandas(), tmp_path / "file.feather")
    files = [tmp_path / name for name in ["file.arrow", "stream.arrow", "folder", "file.feather"]]
    for given in [frame, frame.to_arrow(), *files]:
        base = project.run({"projection.inputs.base": given}).frame("projection/population")
        assert base[base.year == 2025].population.sum() == pytest.approx(2 * 86 * 1000)
    with pytest.raises(popproj.Refused, match="collect"):
        project.run({"projection.inputs.base": frame.lazy()})


def test_inspect_writes_the_same_table_as_an_arrow_file(project, tmp_path):
    run = project.run()
    program = Path(sysconfig.get_path("scripts"), "popproj")
    command = [program, "inspect", "projection/indicators", "--format", "arrow"]
    written = subprocess.check_output(command, cwd=tmp_path / "a project")
    table = pa.ipc.open_file(written).read_all()
    assert table.to_pydict() == run.table("projection/indicators").to_pydict()
    assert table.schema.types[:3] == [pa.int32(), pa.string(), pa.float64()]


def test_a_sum_over_cut_ages_is_an_input(project):
    people = pd.DataFrame({"sex": ["male", "female"] * 90, "age": np.arange(180) // 2})
    ages = pd.cut(people.age, [*range(0, 90, 5), np.inf], right=False)
    sums = people.assign(population=100).groupby(["sex", ages], observed=True).population.sum()
    base = project.run({"projection.inputs.base": sums}).frame("projection/population")
    assert base[(base.year == 2025) & (base.age >= 85)].population.sum() == pytest.approx(1000)
    with pytest.raises(popproj.Refused, match="right=False"):
        project.run({"projection.inputs.base": people.assign(age=pd.cut(people.age, [0, 5, 99]))})


def test_a_series_is_a_path_with_one_value_a_year(project):
    def run(values, years):
        return project.run({"projection.assume.net_migration": pd.Series(values, index=years)})

    assert migrants(run([100, 200], [2026.0, 2036.0])) == pytest.approx(140)
    with pytest.raises(popproj.Refused, match="2026 is given twice"):
        run([100, 200], [2026, 2026])
    with pytest.raises(popproj.Refused, match="2036 is nan"):
        run([100, None], [2026, 2036])


def test_a_refusal_has_the_programs_message_and_no_progress(project):
    frame = pd.DataFrame({"year": [2026], "net_migrants": ["many"]})
    with pytest.raises(popproj.Refused, match=r"(?s)^stage projection.*many"):
        project.run({"projection.inputs.net_migration": frame})
    with pytest.raises(popproj.Refused, match="Did you mean `last_year`"):
        project.run({"last_yaer": 2050})
    with pytest.raises(popproj.Refused, match="last_year"):
        project.run({"last_year": float("nan")})


def test_tables_are_found_by_series(project):
    closed = {"projection": {"inputs": {"net_migration": None}}}
    run = project.run({"series.main": {}, "series.closed": closed})
    assert run.frame("projection/totals", "closed").net_migration.sum() == 0
    assert run.table("projection/totals") == run.table("projection-main/totals")
    for name, series in [("projection-main/totals", "closed"), ("projection/total", None)]:
        with pytest.raises(popproj.Refused, match="there is no table"):
            run.table(name, series)
    assert "population" in run.command("diff", "main", "closed").lower()


def test_a_change_that_cannot_act_warns(tmp_path):
    with pytest.warns(popproj.Caution, match="overridden by the series' own value"):
        popproj.init(tmp_path).run({"immigration.scale": 0.5, "last_year": 2030})


def test_the_wheel_has_both_licences():
    names = {file.name for file in importlib.metadata.files("popproj")}
    assert {"LICENSE-MIT", "LICENSE-APACHE", "py.typed"} <= names
