# The Congressional Budget Office's assumptions of September 2025, on the rebased population.
# They cover the Social Security area, which is wider than the resident population.
# It needs the CBO's three files in the folder cbo of `data`: --set data=FOLDER.
version: 1
name: cbo
extends: rebase.yaml
artifacts: ../artifacts

stages:
  cbo-fertility:
    kind: fertility-given
    inputs:
      rates:
        file: $data/cbo/fertilityRates_byYearAgePlace.csv
        columns: { group: place_of_birth, rate: births_per_1000_females }
        drop: { place_of_birth: all }
        multiply: { rate: 0.001 }
      groups: ../inputs/groups_by_nativity.csv
      sex_ratios: ../inputs/2023/sex_ratios.csv
      sex_ratio_groups: ../inputs/2023/sex_ratio_groups.csv
    params:
      first_year: $year
      last_year: $last_year
      ages: [14, 54]
      extend: [years, ages] # the file ends in 2098, and at age 49

  cbo-mortality:
    kind: mortality-given
    inputs:
      rates:
        file: $data/cbo/mortalityRates_byYearAgeSex.csv
        columns: { probability: deaths_per_1000_people } # it is 1,000 at the last age
        multiply: { probability: 0.001 }
      groups: ../inputs/groups_by_nativity.csv
    params:
      first_year: $year
      last_year: $last_year
      life_table: { open_age: 100, oldest_age: 115, infant_years_lived: 0.12 }
      extend: [years, races]

  cbo-immigration:
    kind: immigration-given
    inputs:
      immigrants:
        file: $data/cbo/grossMigration_byYearAgeSexStatusFlow.csv
        columns: { immigrants: number_of_people }
        keep: { migration_flow: immigration }
        add: { age: 1 } # its ages are at the start of the year, from -1
        add_up: true # over immigration status
      pattern_immigrants: immigration/immigrants
      pattern_profiles: immigration/profiles
    params:
      first_year: $year
      last_year: $last_year
      extend: [years, races]

  projection:
    inputs:
      fertility: cbo-fertility/rates
      fertility_groups: cbo-fertility/groups
      sex_ratios: cbo-fertility/sex_ratios
      survival: cbo-mortality/survival
      mortality_groups: cbo-mortality/groups
      immigrants: cbo-immigration/immigrants
      immigrant_profiles: cbo-immigration/profiles
      # Its two flows are taken as all migration, so natives have none of their own here.
      native_migrants: null
      native_profiles: null
      emigration: null
      emigrants:
        file: $data/cbo/grossMigration_byYearAgeSexStatusFlow.csv
        columns: { emigrants: number_of_people }
        keep: { migration_flow: emigration }
        add: { age: 1 }
        add_up: true
    params:
      extend: [years]

review:
  title: The CBO's assumptions on the estimate for 2025
