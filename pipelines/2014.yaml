# The 2014 National Projections, after the Census Bureau's methodology statement.
# ../inputs/README.md says where each input comes from.
version: 1
name: "2014"
artifacts: ../artifacts

settings:
  last_year: 2060

stages:
  base-population:
    kind: base-population
    inputs:
      population: ../inputs/2014/base_population.csv
      years_since_entry: ../inputs/2014/years_since_entry.csv
    params:
      year: 2013
      open_age: 100
      oldest_age: 115
      open_age_survival: 0 # paper: the 2010 Census's ages; the files behave as if all were 100

  fertility:
    kind: fertility
    inputs:
      rates: ../inputs/2014/fertility_rates.csv
      target_rates: ../inputs/2014/target_rates.csv # natives' mean of 1990 to 2013
      groups: ../inputs/2014/fertility_groups.csv
      sex_ratios: ../inputs/2014/sex_ratios.csv
      sex_ratio_groups: ../inputs/2014/sex_ratio_groups.csv
    params:
      jump_off_year: 2013
      last_year: $last_year
      ages: [14, 54]
      converge_in: 2100
      converge: level_and_pattern

  mortality:
    kind: mortality-by-life-expectancy
    inputs:
      rates: ../inputs/2014/mortality_rates.csv
      groups: ../inputs/2014/mortality_groups.csv
      complement: ../inputs/2014/complement.csv # or a life-expectancy-fit stage's, from a history
      model_life_tables: ../inputs/2014/model_life_tables.csv
    params:
      jump_off_year: 2012
      last_year: $last_year
      ultimate: { male: 87, female: 91 }
      merge: { group: hispanic, into: white_api, by: 2035 }
      life_table: { open_age: 100, oldest_age: 115, past_open_age: falling_from_closed, infant_years_lived: 0.12 }

  immigration:
    kind: immigration
    caution: The published files fix all regions together. Each one's numbers, races and ages are rough.
    inputs:
      coefficients: ../inputs/2014/immigration_coefficients.csv
      sending_population: ../inputs/2014/sending_population.csv
      composition: ../inputs/2014/immigrant_composition.csv
      ages: ../inputs/2014/immigrant_ages.csv
    params:
      first_year: 2014
      last_year: $last_year
      year_one: 1980
      extend_sending_after: 2050

  emigration:
    kind: emigration
    inputs:
      rates:
        # The paper's Table 3. It is headed "per 1,000", but its totals need rates per 100.
        file: ../inputs/2014/emigration_rates.csv
        columns: { rate_per_1000: rate_per_100 }
        multiply: { rate_per_1000: 10 }
    params:
      first_year: 2014
      last_year: $last_year
      single_ages: steps
      open_age: 100

  native-migration:
    kind: native-migration
    caution: Natives' migration is estimated as a small remainder of large numbers.
    inputs:
      streams: ../inputs/2014/native_streams.csv # Puerto Rico's is level after 2050
      composition: ../inputs/2014/native_composition.csv
      ages: ../inputs/2014/native_ages.csv
    params:
      first_year: 2014
      last_year: $last_year

  births-race-assignment:
    kind: births-race-assignment
    caution: Children's races come from eleven small states, and are tilted to the published births.
    inputs:
      links: ../inputs/2014/kid_links.csv
      fatherhood: ../inputs/2014/fatherhood.csv
      father_ages: ../inputs/2014/father_ages.csv
    params:
      unseen_pairs: both_parents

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
      last_year: $last_year
      exposure: survival_ratios
      child_race: kid_link
      sex_ratio_of: child

review:
  title: 2014 National Projections
  fingerprint: "9dde5807-b4910446" # of the settings and inputs that may bear that title
  caveat: >-
    The inputs were calibrated to the Bureau's published files, so agreement with them shows that
    the method is reproduced, not that the forecast is right.
  figures: ../inputs/2014/published_figures.csv
  accuracy: ../inputs/2014/accuracy_targets.csv
  fitted_to: [main]
  pool_schedules_by: first_year
  export:
    prefix: np2014
    series: { main: "" }
    first_year: 2014
    deaths_by: age_at_death
    fertility_groups:
      [foreign_born_hispanic, foreign_born_api, foreign_born_other, native_api, native_other]
    mortality_groups: [white_api, black_aian, hispanic]
    headers:
      d1: [origin, race, sex, year, total_pop, pop_]
      d2: [RACE_HISP, SEX, YEAR, births]
      d3: [RACE_HISP, SEX, YEAR, total_deaths, DTH_]
      d4: [RACE_HISP, SEX, YEAR, total_nim, NIM_]
      d5: [NATIVITY, RACE_HISP, SEX, YEAR, total_pop, POP_]
      a1: [year, group, ASFR_]
