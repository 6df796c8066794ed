# Our own projection from July 2025. It follows the Census Bureau's method of 2023, and is not the
# Bureau's. Files in inputs/2025 are estimated from the sources named here. Those in inputs/2023 are
# kept from that vintage, for want of newer public data. inputs/README.md says how weak each is.
version: 1
name: "2025"
artifacts: ../artifacts

settings:
  year: 2025 # of the base population; vintage.yaml makes the inputs of this year or a later one
  last_year: 2100

stages:
  base-population:
    kind: base-population
    inputs:
      # The Bureau's Vintage 2025 estimate, with the shares of natives in the 2024 ACS.
      population: ../inputs/$(year)/base_population.csv
      # The 2023 vintage's, with each recent year's arrivals as large as Vintage 2025 implies.
      years_since_entry: ../inputs/$(year)/years_since_entry.csv
    params:
      year: $year
      open_age: 100
      oldest_age: 115
      open_age_survival: 0.6 # assumed; all of 100+ have one rate of survival, so no result leans on it

  fertility:
    kind: fertility
    inputs:
      # Together, NCHS's rates of 2024. The groups differ as in NCHS's last report by race and origin.
      rates: ../inputs/$(year)/fertility_rates.csv
      groups: ../inputs/2023/fertility_groups.csv
      sex_ratios: ../inputs/2023/sex_ratios.csv
      sex_ratio_groups: ../inputs/2023/sex_ratio_groups.csv
    params:
      jump_off_year: $(year-1)
      last_year: $last_year
      ages: [14, 54]
      converge_in: $(year+100) # the paper's rule: a hundred years after the vintage
      target: # the paper's rule
        total_fertility: native_white
        age_pattern: [foreign_born_api]

  mortality:
    kind: mortality
    inputs:
      # Together, NCHS's registered deaths over the Vintage 2025 estimates, at their level of 2024.
      # The groups differ as they did in 2019.
      rates: ../inputs/$(year)/mortality_rates.csv
      groups: ../inputs/2023/mortality_groups.csv
      model_life_tables: ../inputs/2023/model_life_tables.csv
      # 2000 to 2019, and 2024. The paper too leaves the pandemic out.
      life_expectancy: ../inputs/$(year)/life_expectancy.csv
    params:
      jump_off_year: $(year-1)
      last_year: $last_year
      converge_in: $(year+100) # the paper's rule, as are the target and its trend
      target: extrapolated
      trend: { years: [2000, $(year-1)], limit: 100 }
      life_table:
        open_age: 100
        oldest_age: 115
        past_open_age: steady # ours: the Bureau's falling ratios lose centenarians
        infant_years_lived: 0.12 # these two are implied by the Bureau's survival ratios of 2023
        foreign_born_infant_years_lived: 0.33

  immigration:
    kind: immigration
    caution: The Bureau's files of 2023 fix all regions together. Each one's numbers, races and ages are rough.
    inputs:
      coefficients: ../inputs/2023/immigration_coefficients.csv # the trend of 1980 to 2019
      sending_population: ../inputs/2023/sending_population.csv # the Bureau's International Data Base
      composition: ../inputs/$(year)/immigrant_composition.csv # that of 2023, in the base's races
      ages: ../inputs/2023/immigrant_ages.csv
      # To 2030, the immigrants who give the net migration of the Social Security Trustees' report
      # of 2026 (table V.A2, intermediate). The gap to the method's own path then closes by 2035.
      assumptions: ../inputs/$(year)/immigration_path.csv
    params:
      first_year: $(year+1)
      last_year: $last_year
      year_one: 1980

  emigration:
    kind: emigration
    inputs:
      rates: ../inputs/2023/emigration_rates.csv # the paper's Table 2
    params:
      first_year: $(year+1)
      last_year: $last_year
      single_ages: spline # as in the Bureau's files of 2023
      open_age: 86

  native-migration:
    kind: native-migration
    caution: Natives' migration is estimated as a small remainder of large numbers.
    inputs: # estimated from the Bureau's files of 2023
      streams: ../inputs/2023/native_streams.csv
      composition: ../inputs/2023/native_composition.csv
      ages: ../inputs/2023/native_ages.csv
    params:
      first_year: $(year+1)
      last_year: $last_year

  births-race-assignment:
    kind: births-race-assignment
    caution: Children's races come from eleven small states, and are tilted to the base's infants.
    inputs: # families in the ACS of 2018 and NCHS's births of 2021, tilted to continue the base's age 0
      links: ../inputs/$(year)/kid_links.csv
      fatherhood: ../inputs/$(year)/fatherhood.csv
      father_ages: ../inputs/$(year)/father_ages.csv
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
      child_race: kid_link
      sex_ratio_of: child # as in the Bureau's files of 2023

  spread:
    kind: spread
    inputs:
      # Estimated from NCHS's fertility and Social Security's populations and life tables.
      history: ../inputs/$(year)/history.csv
    params:
      window: 45 # as in the back-test, in docs/accuracy.md
      leave_out: { mortality: [2020, 2021, 2022] } # the pandemic passed, as this model's shocks do not

  intervals:
    kind: intervals
    series: [main]
    inputs: { spread: spread/parameters }
    params: { draws: 1000, seed: 1 }

series:
  main: {}
  method-alone: { immigration: { inputs: { assumptions: null } } } # without the Trustees' years
  # The paper's three alternatives, about the main series.
  high: { immigration: { scale: 1.5 } }
  low: { immigration: { scale: 1.5, log_symmetric: true } }
  zero: { immigration: { scale: 0 } }

review:
  title: An unofficial projection of the United States from 2025, by popproj
  fingerprint: "fcfc06d3-ace3009d" # of the settings and inputs that may bear that title
  inherited: # by any file that extends this one
    caveat: >-
      It applies the Bureau's method of 2023 to newer public data. The shipped path of immigrants to
      $(year+5) gives the net migration that the Social Security Trustees assumed in $(year+1). Its races are
      those of the Vintage $(year) estimates, which count many more people of two or more races than
      the Bureau's projections do. Do not compare races across vintages.
    export:
      prefix: popproj$(year)
      fertility_groups:
        [foreign_born_hispanic, foreign_born_api, foreign_born_other, native_api, native_white, native_other]
      mortality_groups: [white_api, black_aian, hispanic]
