# The 2023 National Population Projections, after the Census Bureau's methodology statement of
# November 2023. Where the published files differ from that paper, this follows the files and a
# comment gives the paper's value. inputs/README.md says where each input comes from.
version: 1
name: "2023"

settings:
  last_year: 2100

stages:
  base-population:
    kind: base-population
    inputs:
      population: inputs/2023/base_population.csv
      years_since_entry: inputs/2023/years_since_entry.csv
    params:
      year: 2022
      open_age: 100
      oldest_age: 115
      open_age_survival: 0 # the paper is silent; the files behave as if all of 100+ were aged 100

  fertility:
    kind: fertility
    inputs:
      rates: inputs/2023/fertility_rates.csv
      groups: inputs/2023/fertility_groups.csv
      sex_ratios: inputs/2023/sex_ratios.csv
      sex_ratio_groups: inputs/2023/sex_ratio_groups.csv # paper: the six fertility groups
    params:
      jump_off_year: 2020
      last_year: $last_year
      ages: [14, 54]
      converge_in: 2120 # paper: 2123
      target:
        total_fertility: native_white
        age_pattern: [native_white, foreign_born_api] # paper: [foreign_born_api]

  mortality:
    kind: mortality
    inputs:
      rates: inputs/2023/mortality_rates.csv
      groups: inputs/2023/mortality_groups.csv
      model_life_tables: inputs/2023/model_life_tables.csv
      life_expectancy: inputs/2023/life_expectancy.csv
    params:
      jump_off_year: 2019
      last_year: $last_year
      converge_in: 2123
      target: { male: 88, female: 91 } # paper: 87 and 91, or `extrapolated` before rounding
      trend: { years: [2000, 2019], limit: 100 }
      life_table:
        open_age: 100
        oldest_age: 115
        past_open_age: falling_from_closed # paper: falling
        infant_years_lived: 0.12 # these two are implied by the published survival ratios
        foreign_born_infant_years_lived: 0.33

  immigration:
    kind: immigration
    caution: The published files fix all regions together. Each one's numbers, races and ages are rough.
    inputs:
      coefficients: inputs/2023/immigration_coefficients.csv
      sending_population: inputs/2023/sending_population.csv
      composition: inputs/2023/immigrant_composition.csv
      ages: inputs/2023/immigrant_ages.csv
    params:
      first_year: 2023
      last_year: $last_year
      year_one: 1980 # the paper's Equation 4 says only "the year"

  emigration:
    kind: emigration
    inputs:
      rates: inputs/2023/emigration_rates.csv # the paper's Table 2
    params:
      first_year: 2023
      last_year: $last_year
      single_ages: spline # paper: steps
      open_age: 86 # the spline is level from here, which fits the published migration at 85+

  native-migration:
    kind: native-migration
    caution: Natives' migration is estimated as a small remainder of large numbers.
    inputs:
      streams: inputs/2023/native_streams.csv
      composition: inputs/2023/native_composition.csv
      ages: inputs/2023/native_ages.csv
    params:
      first_year: 2023
      last_year: $last_year

  births-race-assignment:
    kind: births-race-assignment
    caution: Children's races come from eleven small states, and are tilted to the published births.
    inputs:
      links: inputs/2023/kid_links.csv
      fatherhood: inputs/2023/fatherhood.csv
      father_ages: inputs/2023/father_ages.csv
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
      races: thirty_one
      steps_per_year: 1
      exposure: survival_ratios
      child_race: kid_link
      sex_ratio_of: child # paper: mother

series:
  main: {}
  high: { immigration: { scale: 1.5 } }
  low: { immigration: { scale: 1.5, log_symmetric: true } }
  zero: { immigration: { scale: 0 } }

review:
  title: 2023 National Population Projections
  fingerprint: "15ecf705-59539389" # of the settings and inputs that may bear that title
  caveat: >-
    The inputs were calibrated to the Bureau's published files, so agreement with them shows that
    the method is reproduced, not that the forecast is right.
  figures: inputs/2023/published_figures.csv
  accuracy: inputs/2023/accuracy_targets.csv
  fitted_to: [main, zero]
  pool_schedules_by: { even_sexes_in: 2123 } # as the total rows of the Bureau's rate files are
  export:
    prefix: np2023
    series: { main: mid, high: hi }
    detail_through: 2060
    fertility_groups:
      [foreign_born_hispanic, foreign_born_api, foreign_born_other, native_api, native_white, native_other]
    fertility_headers: [FB_HISPANIC, FB_NH_API, FB_NH_OTHER, NB_API, NB_WHITE, NB_OTHER]
    mortality_groups: [white_api, black_aian, hispanic]
