# A vintage from source records. The records are MADE UP: see README.md.
# `popproj kinds KIND` describes each stage's inputs and parameters.
version: 1
name: records

settings:
  races: six # the detail of the population estimates; thirty_one if yours have it
  last_year: 2070

stages:
  # Readers turn publishers' files into tidy tables.
  births:
    kind: nchs-births
    inputs: { records: made-up/births/*.zip, layouts: layouts/births.csv }
    params: { nativity: true }
  deaths:
    kind: nchs-deaths
    inputs: { records: made-up/deaths/*.zip, layouts: layouts/deaths.csv }
    params: { nativity: true }
  surveys:
    kind: acs-persons
    inputs: { records: made-up/acs/*.zip }
    params: { races: $races, tables: [population, foreign_born, arrivals, families] }
  census:
    kind: acs-persons
    inputs: { records: made-up/census_2000.zip }
    params: { races: $races, tables: [arrivals] }
  intercensal:
    kind: census-estimates
    inputs: { files: made-up/intercensal.csv }
    params: { layout: alldata, years: [2010, 2015] }
  postcensal:
    kind: census-estimates
    inputs: { files: made-up/postcensal.csv }
    params: { layout: alldata, years: [2016, 2022] }

  # Estimators turn counts into rates.
  denominators:
    kind: denominators
    inputs:
      intercensal: intercensal/population
      postcensal: postcensal/population
      bridge: made-up/bridge.csv
      surveys: surveys/population
    params: { years: [2010, 2020], postcensal_from: 2016, open_age: 85 }
  base-shares:
    kind: base-shares
    inputs: { population: surveys/population, foreign_born: surveys/foreign_born }
    params: { year: 2021, races: $races, open_age: 100 }
  fertility-rates:
    kind: fertility-rates
    inputs:
      births: births/births
      population: denominators/population
      groups: made-up/fertility_groups.csv
    params: { years: [2015, 2020], ages: [14, 54], sex_ratio_years: [2015, 2020] }
  mortality-rates:
    kind: mortality-rates
    inputs:
      deaths: deaths/deaths
      population: denominators/population
      groups: made-up/mortality_groups.csv
    params:
      years: [2010, 2020]
      leave_out: [2020]
      by_nativity: true
      pool_years: 5 # the country has only about ten foreign-born infants a year
      counts_end_at: 85
      open_age: 100
      old_ages: kannisto
      infant_years_lived: 0.1
  sending-regions:
    kind: sending-regions
    inputs:
      countries: made-up/countries.csv
      population: # any table will do, with a mapping to our columns
        file: made-up/country_populations.csv
        columns: { country: Code, year: Yr, population: Thousands }
        multiply: { population: 1000 }
    params: { years: [1990, 2070] }
  immigration-history:
    kind: immigration-history
    inputs:
      arrivals: [census/arrivals, surveys/arrivals]
      countries: made-up/countries.csv
      sending_population: sending-regions/population
      survival: mortality-rates/life_tables
      mortality_groups: made-up/mortality_groups.csv
    params: { races: $races, censuses: [2000], emigration_per_1000: 20, year_one: 1990 }
  immigrant-profiles:
    kind: immigrant-profiles
    inputs: { arrivals: surveys/arrivals, countries: made-up/countries.csv }
    params: { races: $races, years: [2015, 2019], open_age: 100 }
  emigration-residual:
    kind: emigration-residual
    inputs:
      foreign_born: surveys/foreign_born
      survival: mortality-rates/life_tables
      mortality_groups: made-up/mortality_groups.csv
      earlier_rates: made-up/earlier_emigration_rates.csv
    params:
      races: $races
      periods: [[2015, 2017], [2016, 2018], [2017, 2019], [2015, 2018], [2016, 2019], [2015, 2019]]
      age_groups: [0, 30, 60]
      earlier_weight: 0.5
      negative_rates: zero
  kid-link:
    kind: kid-link
    inputs:
      families: surveys/families
      parent_ages: surveys/parent_ages
      population: surveys/population
    params: { races: $races, men_ages: [18, 54] }

  # Projecting stages carry the rates forward.
  base-population:
    kind: base-population
    inputs:
      population: postcensal/population
      native_shares: base-shares/native_shares
      years_since_entry: base-shares/years_since_entry
    params: { year: 2022, races: $races, open_age: 100, oldest_age: 115, open_age_survival: 0.6 }
  fertility:
    kind: fertility
    inputs:
      rates: fertility-rates/rates
      sex_ratios: fertility-rates/sex_ratios
      groups: made-up/fertility_groups.csv
    params:
      races: $races
      jump_off_year: 2020
      last_year: $last_year
      ages: [14, 54]
      converge_in: 2123
      target: { total_fertility: native_other, age_pattern: [foreign_born] }
  mortality:
    kind: mortality
    inputs:
      rates: mortality-rates/rates
      life_expectancy: mortality-rates/life_expectancy
      groups: made-up/mortality_groups.csv
      model_life_tables: made-up/model_life_tables.csv
    params:
      races: $races
      jump_off_year: 2019
      last_year: $last_year
      converge_in: 2123
      target: extrapolated
      trend: { years: [2010, 2019], limit: 100 }
      life_table: { open_age: 100, oldest_age: 115, infant_years_lived: 0.1 }
  immigration:
    kind: immigration
    inputs:
      coefficients: immigration-history/coefficients
      sending_population: sending-regions/population
      composition: immigrant-profiles/composition
      ages: immigrant-profiles/ages
    params: { races: $races, first_year: 2023, last_year: $last_year, year_one: 1990 }
  emigration:
    kind: emigration
    inputs: { rates: emigration-residual/rates }
    params: { first_year: 2023, last_year: $last_year, single_ages: steps, open_age: 100 }
  native-migration:
    kind: native-migration
    inputs:
      streams: made-up/native_streams.csv
      composition: made-up/native_composition.csv
      ages: made-up/native_ages.csv
    params: { races: $races, first_year: 2023, last_year: $last_year }
  births-race-assignment:
    kind: births-race-assignment
    inputs:
      links: kid-link/links
      fatherhood: kid-link/fatherhood
      father_ages: kid-link/father_ages
    params: { races: $races, unseen_pairs: both_parents }
  projection:
    kind: projection
    inputs:
      base: base-population/population
      fertility: fertility/rates
      fertility_groups: fertility/groups
      sex_ratios: fertility/sex_ratios
      survival: mortality/survival
      mortality_groups: mortality/groups
      immigrants: immigration/immigrants
      immigrant_profiles: immigration/profiles
      emigration: emigration/rates
      native_migrants: native-migration/migrants
      native_profiles: native-migration/profiles
      links: births-race-assignment/links
      fatherhood: births-race-assignment/fatherhood
      father_ages: births-race-assignment/father_ages
    params:
      races: $races
      last_year: $last_year
      exposure: survival_ratios
      child_race: kid_link
      sex_ratio_of: mother

  # Nothing reads these. They are for a reviewer to compare with.
  wonder:
    kind: cdc-wonder
    inputs: { exports: made-up/wonder_deaths.txt }
    params: { counts: deaths }
  earlier-fertility:
    kind: census-projections
    inputs: { file: made-up/earlier_a1.csv }
    params: { layout: a1, groups: [foreign_born, native_black, native_other] }

series:
  main: {}
  zero: { immigration: { scale: 0 } }

review:
  title: A made-up country
  caveat: Every record behind this report is made up.
  export: { prefix: made_up }
