# A new vintage from public source files, by the Census Bureau's method of 2023. It is not the Bureau's.
#
#   popproj run --set data=FOLDER
#
# For the next vintage, add the new files to that folder and change `year`. A run lists any files that
# are missing. The 2023 vintage supplies what the source files lack, such as how the groups differ.
version: 1
name: vintage
extends: ../pipeline.yaml
artifacts: ../artifacts

settings:
  data: ../data
  year: 2025 # of the base population. The jump-off rates are for the calendar year before

stages:
  # ---- Source files

  components:
    kind: census-components
    inputs:
      files:
        file: $data/recent/NST-EST$(year)-ALLDATA*
        publisher: the US Census Bureau (state totals and components of change)
        address: https://www2.census.gov/programs-surveys/popest/datasets/2020-$(year)/state/totals/

  estimate:
    kind: census-estimates
    inputs:
      files:
        file: $data/recent/nc-est$(year)-alldata*
        publisher: the US Census Bureau (the ALLDATA file of residents that has July $(year))
        address: https://www2.census.gov/programs-surveys/popest/datasets/2020-$(year)/national/asrh/
    params: { layout: alldata, years: [$year, $year], in_combination: true }

  estimate-by-age:
    kind: census-estimates
    inputs:
      files:
        file: $data/population/nc-est$(year)-agesex-res*
        publisher: the US Census Bureau (residents by age and sex)
        address: https://www2.census.gov/programs-surveys/popest/datasets/2020-$(year)/national/asrh/
    params: { layout: age_sex, years: [$(year-2), $(year-2)] }

  survey:
    kind: acs-persons
    inputs:
      records:
        file: $data/acs/psam_pus_$(year-1)*
        publisher: the US Census Bureau (every person in the ACS, in one file or several)
        address: https://www2.census.gov/programs-surveys/acs/data/pums/$(year-1)/1-Year/
    params: { tables: [population], races: six }

  family-survey: # the national file that we have lacks race combinations and relationships
    kind: acs-persons
    inputs:
      records:
        file: $data/acs/pums-2018/csv_p*
        publisher: the US Census Bureau (ACS person files; ours are DE, HI, ID, ME, MT, ND, NE, NH, NM, RI and SD)
        address: https://www2.census.gov/programs-surveys/acs/data/pums/2018/1-Year/
    params: { tables: [population, families] }

  birth-records:
    kind: nchs-births
    inputs:
      records:
        file: $data/nchs-records/Nat2021*
        publisher: NCHS (birth records; ours are a sample of 30,000)
        address: https://www.cdc.gov/nchs/data_access/vitalstatsonline.htm
    params: { nativity: false, couples: true }

  national-fertility:
    kind: nchs-rates
    inputs:
      file:
        file: $data/recent/nchs_asfr_$(year-1)*
        publisher: NCHS (births per 1,000 women, as a table of age and rate)
        address: https://www.cdc.gov/nchs/nvss/births.htm
    params: { layout: fertility, years: [$(year-1), $(year-1)] }

  deaths:
    kind: cdc-wonder
    inputs:
      exports:
        file: $data/recent/wonder_state_deaths_$(year-2).*
        publisher: CDC WONDER (deaths by sex and five-year age to 100+)
        address: https://wonder.cdc.gov
    params: { counts: deaths, year: $(year-2), suppressed: 5 } # the middle of 1 to 9

  previous-life-table:
    kind: nchs-rates
    inputs:
      file:
        file: $data/recent/nchs_life_table*_$(year-2)*
        publisher: NCHS (life tables, as a table of sex, age and qx)
        address: https://www.cdc.gov/nchs/products/life_tables.htm
    params: { layout: life_table, years: [$(year-2), $(year-2)] }

  latest-life-table:
    kind: nchs-rates
    inputs:
      file:
        file: $data/recent/nchs_life_table*_$(year-1)*
        publisher: NCHS (life tables, as a table of sex, age and qx)
        address: https://www.cdc.gov/nchs/products/life_tables.htm
    params: { layout: life_table, years: [$(year-1), $(year-1)] }

  trustees:
    kind: trustees-tables
    inputs:
      workbook:
        file: $data/history/SingleYearTRTables_TR$(year+1).xlsx
        publisher: the Social Security Trustees (single-year tables)
        address: https://www.ssa.gov/oact/TR/$(year+1)/
    params: { report: $(year+1), years: [$(year+1), $(year+5)] }

  # The 2023 vintage, run to the base year. Its own stages are called earlier-fertility and so on.
  earlier:
    copy_of: projection
    params: { last_year: $year, snapshot_year: $year, detail: indicators }
  earlier-base-population:
    params: { unrounded: true } # so that small groups have people at every age

  # ---- The base population

  native-shares:
    kind: base-shares
    inputs: { population: survey/population }
    params:
      year: $(year-1)
      races: six
      open_age: 100
      fewest_people: 30000 # about 300 records
      pool_hispanic_races: true

  base-detail:
    kind: base-detail
    inputs:
      population: estimate/population
      alone_or_in_combination: estimate/alone_or_in_combination
      survey: family-survey/population
      native_shares: native-shares/native_shares
    params: { year: $year }

  recent-arrivals:
    kind: recent-arrivals
    inputs:
      projected: earlier/snapshot
      projected_totals: earlier/totals
      components: components/components

  base-population:
    kind: base-population
    inputs:
      population: base-detail/population
      years_since_entry: recent-arrivals/years_since_entry
    params:
      year: $year
      open_age_survival: 0.6 # assumed; all of 100+ have one rate of survival, so no result depends on it

  # ---- Fertility

  fertility-jump-off:
    kind: fertility-jump-off
    inputs:
      rates: ../inputs/2023/fertility_rates.csv
      groups: ../inputs/2023/fertility_groups.csv
      national_rates: national-fertility/fertility
      by_race: ../inputs/printed_fertility.csv # add a year's five figures when NCHS prints them
      base: base-detail/population
    params: { year: $(year-1) }

  fertility:
    kind: fertility
    inputs: { rates: fertility-jump-off/rates }
    params:
      jump_off_year: $(year-1)
      converge_in: $(year+100) # the paper's rule, as is the target
      target: { total_fertility: native_white, age_pattern: [foreign_born_api] }

  # ---- Mortality

  death-rates:
    kind: mortality-rates
    inputs: { deaths: deaths/deaths, population: estimate-by-age/population }
    params:
      years: [$(year-2), $(year-2)]
      by_nativity: false
      counts_end_at: 100
      open_age: 100
      infant_years_lived: 0.12

  life-tables:
    kind: mortality-given
    inputs: { rates: [previous-life-table/mortality, latest-life-table/mortality] }
    params:
      first_year: $(year-2)
      last_year: $(year-1)
      life_table: { open_age: 100, oldest_age: 101, infant_years_lived: 0.12 }
      extend: [races]

  mortality-jump-off:
    kind: mortality-jump-off
    inputs:
      rates: ../inputs/2023/mortality_rates.csv
      groups: ../inputs/2023/mortality_groups.csv
      national_rates: death-rates/national_rates
      life_tables: life-tables/life_tables
      life_expectancy: ../inputs/2023/life_expectancy.csv # 2000 to 2019, so the pandemic is left out
      base: base-detail/population
    params: { year: $(year-1), observed_year: $(year-2), infant_years_lived: 0.12 }

  mortality:
    kind: mortality
    inputs:
      rates: mortality-jump-off/rates
      life_expectancy: mortality-jump-off/life_expectancy
    params:
      jump_off_year: $(year-1)
      converge_in: $(year+100) # the paper's rule, as are the target and its trend
      target: extrapolated
      trend: { years: [2000, $(year-1)], limit: 100 }
      life_table:
        open_age: 100
        oldest_age: 115
        past_open_age: steady # ours: the Bureau's falling ratios lose centenarians
        infant_years_lived: 0.12
        foreign_born_infant_years_lived: 0.33

  # ---- Migration

  immigrant-races:
    kind: immigrant-races
    inputs:
      composition: ../inputs/2023/immigrant_composition.csv
      projected: earlier/snapshot
      base: base-detail/population

  immigration-trend: # the method alone
    kind: immigration
    inputs:
      coefficients: ../inputs/2023/immigration_coefficients.csv
      sending_population: ../inputs/2023/sending_population.csv
      composition: immigrant-races/composition
      ages: ../inputs/2023/immigrant_ages.csv
    params: { first_year: $(year+1), last_year: $(year+5), year_one: 1980 }

  emigration:
    kind: emigration
    params: { first_year: $(year+1) }

  native-migration:
    kind: native-migration
    params: { first_year: $(year+1) }

  # A five-year trial run at the Trustees' net migration. Later stages read the number of
  # immigrants that it needed, and the races of its parents.
  pilot:
    kind: projection
    inputs:
      base: base-population/population
      fertility: fertility/rates
      fertility_groups: fertility/groups
      sex_ratios: fertility/sex_ratios
      survival: mortality/survival
      mortality_groups: mortality/groups
      immigrants: immigration-trend/immigrants
      immigrant_profiles: immigration-trend/profiles
      emigration: emigration/rates
      native_migrants: native-migration/migrants
      native_profiles: native-migration/profiles
      links: earlier-births-race-assignment/links
      fatherhood: earlier-births-race-assignment/fatherhood
      father_ages: earlier-births-race-assignment/father_ages
      assumptions: trustees/net_migration
    params: { last_year: $(year+5), races: thirty_one, child_race: kid_link, sex_ratio_of: child, detail: races }

  immigration-path:
    kind: immigration-path
    inputs: { totals: pilot/totals }
    params: { rejoin_in: $(year+10) }

  immigration:
    kind: immigration
    inputs:
      composition: immigrant-races/composition
      assumptions: immigration-path/path
    params: { first_year: $(year+1) }

  # ---- Children's race

  kid-link:
    kind: kid-link-national
    inputs:
      families: family-survey/families
      parent_ages: family-survey/parent_ages
      population: family-survey/population
      couples: birth-records/couples
      base: base-detail/population
      pilot_mothers: pilot/births_by_mother
      pilot_population: pilot/population
      pilot_components: pilot/components

  births-race-assignment:
    kind: births-race-assignment
    caution: Children's races come from eleven small states, and are tilted to the base's infants.
    inputs:
      links: kid-link/links
      fatherhood: kid-link/fatherhood
      father_ages: kid-link/father_ages

  # ---- This stops the run if a total is far from the components of change. No stage reads it.

  check-totals:
    kind: check-totals
    inputs:
      components: components/components
      estimate: estimate/population
      earlier_estimate: estimate-by-age/population
      survey: survey/population
      deaths: deaths/deaths
      projected: pilot/totals

  # ---- Prediction intervals, from the history of the Social Security area

  fertility-to-1980:
    kind: nchs-rates
    inputs:
      file:
        file: $data/history/heuser_1917-1980.dat
        publisher: NCHS (Heuser's fertility tables)
        address: https://github.com/grodri/grodri.github.io
    params: { layout: heuser, years: [1941, 1980] }

  fertility-to-2009:
    kind: nchs-rates
    inputs:
      file:
        file: $data/history/central_birth_rates*
        publisher: NCHS (central birth rates)
        address: https://github.com/kchanwong/social_security_cato_model
    params: { layout: fertility, years: [1981, 2009] }

  fertility-since:
    kind: fertility-rates
    inputs:
      births:
        file: $data/births/hfd_USAbirthsRR.txt
        publisher: the Human Fertility Database (births to $(year-2))
        address: https://www.humanfertility.org
        columns: { births: Total }
        keep: { Year: 2010..$(year-2) }
      population:
        file: $data/history/SSPopJul*
        publisher: the Social Security Administration (July populations to $(year-2))
        address: https://www.ssa.gov/oact/HistEst/
        columns: { population: F Tot }
        constants: { sex: female }
    params: { years: [2010, $(year-2)], ages: [14, 49] }

  history:
    kind: residual-history
    inputs:
      population:
        - file: $data/history/SSPopJul*
          publisher: the Social Security Administration (July populations to $(year-2))
          address: https://www.ssa.gov/oact/HistEst/
          columns: { population: M Tot }
          constants: { sex: male }
        - file: $data/history/SSPopJul*
          publisher: the Social Security Administration (July populations to $(year-2))
          address: https://www.ssa.gov/oact/HistEst/
          columns: { population: F Tot }
          constants: { sex: female }
      mortality:
        - file: $data/history/DeathProbsE_M*
          publisher: the Social Security Administration (death probabilities to $(year-2))
          address: https://www.ssa.gov/oact/HistEst/
          across: { age: probability }
          constants: { sex: male }
          keep: { Year: 2021.. }
        - file: $data/history/DeathProbsE_F*
          publisher: the Social Security Administration (death probabilities to $(year-2))
          address: https://www.ssa.gov/oact/HistEst/
          across: { age: probability }
          constants: { sex: female }
          keep: { Year: 2021.. }
        - file: $data/history/PerLifeTables_M*
          publisher: the Social Security Administration (period life tables to 2020)
          address: https://www.ssa.gov/oact/HistEst/
          columns: { age: x, probability: q(x) }
          constants: { sex: male }
          keep: { Year: ..2020 }
        - file: $data/history/PerLifeTables_F*
          publisher: the Social Security Administration (period life tables to 2020)
          address: https://www.ssa.gov/oact/HistEst/
          columns: { age: x, probability: q(x) }
          constants: { sex: female }
          keep: { Year: ..2020 }
      fertility: [fertility-to-1980/fertility, fertility-to-2009/fertility, fertility-since/rates]
    params:
      years: [1941, $(year-2)]
      breaks: [1951, 1957] # the area took in more territories
      sex_ratio: 105
      infant_years_lived: 0.12

  spread:
    kind: spread
    inputs: { history: history/history }
    params:
      window: 45
      leave_out: { mortality: [2020, 2021, 2022] } # the pandemic passed, but this model's shocks last

  intervals:
    kind: intervals
    series: [main]
    inputs: { spread: spread/parameters }
    params: { draws: 1000, seed: 1 }

series: # besides main, high, low and zero
  method-alone: { immigration: { inputs: { assumptions: null } } } # without the Trustees' years

review:
  title: An unofficial projection of the United States from $(year), by popproj
  inherited: # by any file that extends this one
    caveat: >-
      It applies the Bureau's method of 2023 to newer public data. Its immigrants to $(year+5) give the
      net migration that the Social Security Trustees assumed in $(year+1). Its races are those of the
      Vintage $(year) estimates. Do not compare races across vintages.
    export:
      prefix: popproj$(year)
      fertility_groups:
        [foreign_born_hispanic, foreign_born_api, foreign_born_other, native_api, native_white, native_other]
      mortality_groups: [white_api, black_aian, hispanic]
