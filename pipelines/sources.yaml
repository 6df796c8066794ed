# The 2023 vintage with fertility and mortality estimated from public source files, rather than
# from the Bureau's results. The public files have no nativity, so rates are by race and origin
# alone. Nothing here is tuned. It needs the files that ../inputs/README.md lists: --set data=FOLDER.
version: 1
name: sources
extends: ../pipeline.yaml
artifacts: ../artifacts

settings:
  data: ../data
  bridged_race_estimates:
    file: $data/population/bridged_race_national_single_age_1990-2020.csv
    columns: { origin: hispanic, sex: female, population: pop_est }
    values:
      origin: { 0: non_hispanic, 1: hispanic }
      sex: { 0: male, 1: female }

stages:
  births:
    kind: cdc-wonder
    inputs: { exports: $data/births/wonder_2008-2019.txt }
    params: { counts: births }

  fertility-rates:
    kind: fertility-rates
    inputs:
      births: births/births
      population: $bridged_race_estimates
      groups: ../inputs/2023/sex_ratio_groups.csv # Hispanic, and the four other races
    params: { years: [2008, 2019], ages: [14, 54] }

  mortality-rates:
    kind: mortality-rates
    inputs:
      deaths:
        file: $data/deaths/deaths_1990-2020.csv
        columns: { group: race_eth, age: age_years, deaths: n_deaths }
        values:
          group: { white: white_api, api: white_api, black: black_aian, aian: black_aian }
        add_up: true
      population: $bridged_race_estimates
      groups: ../inputs/2023/mortality_groups.csv
    params:
      years: [2000, 2020]
      leave_out: [2020]
      by_nativity: false
      counts_end_at: 85
      open_age: 100
      old_ages: kannisto
      infant_years_lived: 0.12

  fertility:
    inputs:
      rates: fertility-rates/rates
      groups: ../inputs/2023/sex_ratio_groups.csv
    params:
      jump_off_year: 2019 # the last year of the file
      converge_in: 2123
      target: { total_fertility: white, age_pattern: [api] }

  mortality:
    inputs:
      rates: mortality-rates/rates
      life_expectancy: mortality-rates/life_expectancy
      model_life_tables:
        file: $data/life-tables/un_model_life_tables_2011.csv
        columns: { level: e0, rate: mx }
        values: { sex: { 1: male, 2: female } }
        keep: { type: CD_West, e0: ..95 }
    params:
      target: extrapolated

series:
  high: removed
  low: removed

review:
  title: The 2023 projections, with rates from public sources
  export: { prefix: np2023, series: { main: mid }, detail_through: 2060 }
