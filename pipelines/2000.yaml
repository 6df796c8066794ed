# The projections of 1999 to 2100, after the Census Bureau's methodology paper of January 2000.
# None of its files was at hand, so the inputs are approximations: see ../inputs/README.md.
version: 1
name: "2000"
artifacts: ../artifacts

settings:
  last_year: 2100
  # The paper's multiplier of migration, and its reciprocal.
  more: { logarithmic: { 1998: 1, 2010: 1.75, 2100: 2.5 } }
  less: { logarithmic: { 1998: 1, 2010: 1.75, 2100: 2.5 }, reciprocal: true }

stages:
  base-population:
    kind: base-population
    inputs:
      population: ../inputs/2000/base_population.csv
      years_since_entry: ../inputs/2000/years_since_entry.csv # no rate here depends on it
    params:
      year: 1999
      races: four
      open_age: 100
      oldest_age: 115
      open_age_survival: 0.62 # assumed

  inflation-deflation:
    kind: inflation-deflation
    inputs:
      # The Demographic Analysis population of 1990 was not at hand, so every factor is 1.
      census: ../inputs/2000/base_population.csv
      demographic_analysis: ../inputs/2000/base_population.csv
    params:
      races: four

  fertility:
    kind: fertility-to-replacement
    inputs:
      rates: ../inputs/2000/fertility_rates.csv
      groups: ../inputs/2000/groups.csv
      sex_ratios: ../inputs/2014/sex_ratios.csv # the paper gives none
    params:
      jump_off_year: 1998
      last_year: $last_year
      races: four
      ages: [10, 49]
      target_year: 2025
      targets: # the expectations are worked back from Table B
        white: { expected: 2.2556, less: 0.1 }
        black: { expected: 2.3556, less: 0.1 }
        hispanic: { expected: 2.6773 }
        aian: halfway
        api: halfway
      replacement: 2.1
      replacement_year: 2150

  mortality:
    kind: mortality-by-decline
    inputs:
      rates: ../inputs/2000/mortality_rates.csv
      recent_rates: ../inputs/2000/recent_mortality_rates.csv
      national_rates: ../inputs/2000/national_mortality_rates.csv
      groups: ../inputs/2000/groups.csv
    params:
      base_year: 1990
      jump_off_year: 1997 # the middle of 1996 to 1998
      bridge_to: 2021
      last_year: $last_year
      races: four
      life_expectancy: { male: 83, female: 88 }
      life_expectancy_year: 2065
      decline_ratios:
        1990: { 0: 2.1, 15: 1.3, 65: 1 }
        2021: { 0: 1.6, 15: 1.2, 65: 1 }
      converge_in: 2150
      life_table: { open_age: 114, oldest_age: 115, infant_years_lived: 0.12 }

  immigration:
    kind: immigration-by-number
    caution: Immigrants' ages are borrowed from a later vintage.
    inputs:
      totals: ../inputs/2000/immigration_totals.csv # Table E
      immigrants: ../inputs/2000/immigrants.csv # Table D's groups divide those totals
      composition: ../inputs/2000/immigrant_composition.csv
      ages: ../inputs/2000/immigrant_ages.csv
    params:
      first_year: 1999
      last_year: $last_year
      races: four

  emigration:
    kind: emigration
    caution: The paper's rates were not published. These are fitted to its Table D.
    inputs:
      rates: ../inputs/2000/emigration_rates.csv
    params:
      first_year: 1999
      last_year: $last_year
      single_ages: steps
      open_age: 85
      # The rates are for legal residents. This share gives Table D's emigrants at Table G's 12.1 per 1,000.
      share_at_risk: 0.671

  native-migration:
    kind: native-migration
    inputs:
      streams: ../inputs/2000/native_streams.csv
      composition: ../inputs/2000/native_composition.csv
      ages: ../inputs/2000/native_ages.csv
    params:
      first_year: 1999
      last_year: $last_year
      races: four

  military:
    kind: overseas-population
    inputs:
      population: ../inputs/2000/overseas_population.csv # assumed: the paper gives no figure
    params:
      first_year: 1999
      last_year: $last_year
      races: four
      births: 8600 # assumed: as many as the infants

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
      native_migrants: [native-migration/migrants, military/migrants]
      native_profiles: [native-migration/profiles, military/profiles]
      deflation_factors: inflation-deflation/factors
    params:
      last_year: $last_year
      races: four
      steps_per_year: 4
      base_months_before_july: 6
      exposure: mid_step
      seasons: # assumed, from July on: the paper cites the records of 1996 but prints no shares
        births: [26, 25, 24, 25]
        deaths: [23, 26, 27, 24]
      child_race: mother
      sex_ratio_of: mother
      birth_registration: 1 # assumed

series:
  middle: {}
  lowest:
    fertility: { assume: { factor: { 1998: 1, 2025: 0.85, 2100: 0.75 } } }
    mortality: { life_expectancy: { male: 81, female: 86 } }
    immigration: { multiplier: $less, inputs: { immigrants: ../inputs/2000/immigrants_lowest.csv } }
    emigration: { multiplier: $more }
    native-migration: { multiplier: $more }
  highest:
    fertility: { assume: { factor: { 1998: 1, 2025: 1.15, 2100: 1.25 } } }
    mortality: { life_expectancy: { male: 86, female: 90 } }
    immigration: { multiplier: $more, inputs: { immigrants: ../inputs/2000/immigrants_highest.csv } }
    emigration: { multiplier: $less }
    native-migration: { multiplier: $less }
  zero-migration:
    immigration: { scale: 0 }
    emigration: { scale: 0 }
    native-migration: { scale: 0 }
    military: { scale: 0 }
  low-migration:
    immigration: { multiplier: $less, inputs: { immigrants: ../inputs/2000/immigrants_lowest.csv } }
    emigration: { multiplier: $more }
    native-migration: { multiplier: $more }
  high-migration:
    immigration: { multiplier: $more, inputs: { immigrants: ../inputs/2000/immigrants_highest.csv } }
    emigration: { multiplier: $less }
    native-migration: { multiplier: $less }

review:
  title: National Projections of 1999 to 2100
  fingerprint: "e4ee637d-af780726" # of the settings and inputs that may bear that title
  caveat: >-
    The inputs are approximations, several of them scaled to the paper's own tables, and the
    factors of inflation-deflation are all 1.
  figures: ../inputs/2000/published_figures.csv
  export:
    prefix: np2000
    series: { middle: mid, lowest: low, highest: hi }
    fertility_groups: [white, black, aian, api, hispanic]
    mortality_groups: [white, black, aian, api, hispanic]
