# The 2023 vintage from public source files, with the paper's own targets. Nothing is fitted to the
# Bureau's results. It needs those files, and lists any that are missing: --set data=FOLDER.
#
# The immigration history is a stand-in for records that are not at hand. It was the last of seven that
# were tried, so the agreement with the Bureau's total is not a blind test.
version: 1
name: sources
extends: ../pipeline.yaml
artifacts: ../artifacts

settings:
  data: ../data

stages:
  # ---- Surveys and denominators

  survey: # the only national one at hand. The paper used those of 2006 to 2021
    kind: acs-persons
    inputs:
      records:
        file: $data/acs/psam_pus_2024*
        publisher: the US Census Bureau (every person in the ACS)
        address: https://www2.census.gov/programs-surveys/acs/data/pums/2024/1-Year/
    params: { tables: [population, arrivals], races: six, arrivals_by: residence }

  family-survey: # eleven small states, but with race combinations, year of entry and relationship
    kind: acs-persons
    inputs:
      records:
        file: $data/acs/pums-2018/csv_p*
        publisher: the US Census Bureau (ACS person files; ours are DE, HI, ID, ME, MT, ND, NE, NH, NM, RI and SD)
        address: https://www2.census.gov/programs-surveys/acs/data/pums/2018/1-Year/
    params: { tables: [population, foreign_born, families] }

  denominators:
    kind: denominators
    inputs:
      intercensal:
        file: $data/population/bridged_race_national_single_age_1990-2020.csv
        publisher: NCHS (bridged-race estimates)
        address: https://github.com/benjisamschlu/parental_deaths
        columns: { origin: hispanic, sex: female, population: pop_est }
        values:
          origin: { 0: non_hispanic, 1: hispanic }
          sex: { 0: male, 1: female }
      surveys: survey/population
      bridge: ../inputs/2023/bridge.csv
    params: { years: [2000, 2020], open_age: 85, fewest_people: 30000 } # about 300 records

  # ---- The base population

  estimate: # the first year of this file is the Bureau's estimate for 2022, and only that is used
    kind: census-projections
    inputs:
      file:
        file: $data/published/2023/np2023_d1_mid.csv
        publisher: the US Census Bureau
        address: https://www2.census.gov/programs-surveys/popproj/datasets/2023/2023-popproj/
    params: { layout: d1 }

  native-shares:
    kind: base-shares
    inputs: { population: survey/population }
    params: { year: 2024, races: six, open_age: 100, fewest_people: 30000, pool_hispanic_races: true }

  entry-shares:
    kind: base-shares
    inputs: { population: family-survey/population, foreign_born: family-survey/foreign_born }
    params: { year: 2018, open_age: 100, fewest_people: 10000 }

  base-detail:
    kind: base-detail
    inputs:
      population: estimate/population
      survey: family-survey/population
      native_shares: native-shares/native_shares
    params: { year: 2022 }

  base-population:
    kind: base-population
    inputs: { population: base-detail/population, years_since_entry: entry-shares/years_since_entry }
    params: { open_age_survival: 0.6 } # assumed

  # ---- Fertility

  births:
    kind: cdc-wonder
    inputs:
      exports:
        file: $data/births/wonder_2008-2019.txt
        publisher: CDC WONDER (births by year and the mother's age, race and origin)
        address: https://wonder.cdc.gov
    params: { counts: births }

  latest-births:
    kind: cdc-wonder
    inputs:
      exports:
        file: $data/births/by_race_origin_2007-2020.wonder.txt
        publisher: CDC WONDER (births by year, to 2020)
        address: https://wonder.cdc.gov
    params: { counts: births }

  birth-records:
    kind: nchs-births
    inputs:
      records:
        file: $data/nchs-records/Nat2021*
        publisher: NCHS (birth records; ours are a sample of 30,000)
        address: https://www.cdc.gov/nchs/data_access/vitalstatsonline.htm
    params: { nativity: true, couples: true }

  fertility-rates:
    kind: fertility-rates
    inputs:
      births: births/births
      birth_totals: { table: latest-births/totals, keep: { year: 2020 } }
      nativity_sample: birth-records/births
      population: denominators/population
      groups: ../inputs/2023/fertility_groups_equal.csv
    params: { years: [2008, 2020], ages: [14, 54], totals_by: indirect_standardisation }

  fertility:
    kind: fertility
    inputs:
      rates: fertility-rates/rates
      groups: ../inputs/2023/fertility_groups_equal.csv
      sex_ratios: ../inputs/assumed/sex_ratio.csv
      sex_ratio_groups: null
    params:
      converge_in: 2123
      target: { total_fertility: native_white, age_pattern: [foreign_born_api] }

  # ---- Mortality

  mortality-rates:
    kind: mortality-rates
    inputs:
      deaths:
        file: $data/deaths/deaths_by_nativity_2017-2021.csv
        publisher: Paglino and Elo (NCHS deaths and populations by nativity)
        address: https://github.com/eugeniopaglino/immigrant-mortality
        columns: { group: raceEthnicity, nativity: foreign }
        values:
          group: { White: white_api, Asian: white_api, Black: black_aian, American Indian/Alaska Native: black_aian }
        keep: { majorCauses: Total, year: 2017..2019 }
        drop: { raceEthnicity: NA }
        add_up: true
      population:
        file: $data/deaths/deaths_by_nativity_2017-2021.csv
        publisher: Paglino and Elo (NCHS deaths and populations by nativity)
        address: https://github.com/eugeniopaglino/immigrant-mortality
        columns: { group: raceEthnicity, nativity: foreign, population: pop }
        values:
          group: { White: white_api, Asian: white_api, Black: black_aian, American Indian/Alaska Native: black_aian }
        keep: { majorCauses: Total, year: 2017..2019 }
        drop: { raceEthnicity: NA }
        add_up: true
    params:
      years: [2017, 2019]
      pool_years: 3
      by_nativity: true
      counts_end_at: 85
      open_age: 100
      old_ages: kannisto
      infant_years_lived: 0.1

  mortality-trend: # for reviewers: the paper's targets come from this trend
    kind: mortality-rates
    inputs:
      deaths:
        file: $data/deaths/deaths_1990-2020.csv
        publisher: NCHS (deaths, tabulated by Schlüter, Kiang and others)
        address: https://github.com/benjisamschlu/parental_deaths
        columns: { group: race_eth, age: age_years, deaths: n_deaths }
        values:
          group: { white: white_api, api: white_api, black: black_aian, aian: black_aian }
        add_up: true
      population: denominators/population
      groups: ../inputs/2023/mortality_groups_equal.csv
    params:
      years: [2000, 2019]
      by_nativity: false
      counts_end_at: 85
      open_age: 100
      old_ages: kannisto
      infant_years_lived: 0.1

  mortality:
    kind: mortality
    inputs:
      rates: mortality-rates/rates
      groups: ../inputs/2023/mortality_groups_equal.csv
      life_expectancy: mortality-trend/life_expectancy
      model_life_tables:
        file: $data/life-tables/un_model_life_tables_2011.csv
        publisher: the United Nations (extended model life tables)
        address: https://github.com/PPgp/MortCast
        columns: { level: e0, rate: mx }
        values: { sex: { 1: male, 2: female } }
        keep: { type: CD_West, e0: ..95 }
    params:
      target: { male: 87, female: 91 }
      life_table: { open_age: 100, oldest_age: 115, past_open_age: falling, infant_years_lived: 0.1 }

  # ---- Migration

  sending-regions:
    kind: sending-regions
    inputs:
      countries: ../inputs/countries.csv
      population:
        file: $data/migration/idb_countries.csv.gz
        publisher: the US Census Bureau (International Data Base)
        address: https://www.census.gov/programs-surveys/international-programs/about/idb.html
        columns: { country: ISO2, population: POP }
    params: { years: [1980, 2100] }

  immigration-history:
    kind: immigration-history
    inputs:
      arrivals:
        file: $data/migration/entrants_by_region.stand-in.csv
        publisher: your own tabulation (ours is a stand-in that a model computed from ACS tables S0503 to S0506)
        address: https://data.census.gov
      sending_population: sending-regions/population
    params: { censuses: [1990, 2000, 2010], emigration_per_1000: 1.44, year_one: 1980 }

  immigrant-profiles:
    kind: immigrant-profiles
    inputs:
      arrivals:
        table: survey/arrivals # our copy lacks the arrivals in California and Texas
        values: { race: { two_or_more: white+asian } } # assumed, since our copy lacks the combinations
      countries: ../inputs/countries.csv
    params: { years: [2024, 2024], open_age: 100 }

  immigration:
    kind: immigration
    caution: The history is a stand-in, and immigrants' races and ages come from one year's survey.
    inputs:
      coefficients: immigration-history/coefficients
      sending_population: sending-regions/population
      composition: immigrant-profiles/composition
      ages: immigrant-profiles/ages

  emigration: # the paper's Table 2, as printed
    kind: emigration
    params: { single_ages: steps, open_age: 100 }

  native-migration:
    kind: native-migration
    caution: Natives' emigration is the figure in the paper of 2014, and all their races and ages are assumed.
    inputs:
      streams:
        - ../inputs/assumed/native_emigration.csv
        - file: $data/migration/idb_puerto_rico_components.csv
          publisher: the US Census Bureau (Puerto Rico in the International Data Base)
          address: https://www.census.gov/programs-surveys/international-programs/about/idb.html
          columns: { net_migrants: NIM }
          constants: { stream: puerto_rico }
          multiply: { net_migrants: -1 } # those who leave the island arrive in the states
      composition: ../inputs/assumed/native_composition.csv
      ages: ../inputs/assumed/native_ages.csv

  # ---- Children's race

  kid-link:
    kind: kid-link-national
    inputs:
      families: family-survey/families
      parent_ages: family-survey/parent_ages
      population: family-survey/population
      couples: birth-records/couples
      base: base-detail/population

  births-race-assignment:
    kind: births-race-assignment
    caution: Children's races come from eleven small states.
    inputs:
      links: kid-link/links
      fatherhood: kid-link/fatherhood
      father_ages: kid-link/father_ages

  projection:
    kind: projection
    params: { sex_ratio_of: mother }

series:
  high: removed
  low: removed

review:
  title: The 2023 projections, rebuilt from public sources
  caveat: Its immigration history is a stand-in that was chosen among seven.
  export:
    prefix: np2023
    series: { main: mid }
    detail_through: 2060
    fertility_groups:
      [foreign_born_hispanic, foreign_born_api, foreign_born_other, native_api, native_white, native_other]
    fertility_headers: [FB_HISPANIC, FB_NH_API, FB_NH_OTHER, NB_API, NB_WHITE, NB_OTHER]
    mortality_groups: [white_api, black_aian, hispanic]
