# The 2012 National Projections, after David M. Armstrong's paper of 2013, which gives few values.
# What it leaves out is borrowed from the 2014 vintage or marked as assumed.
# ../inputs/README.md says where each input comes from.
version: 1
name: "2012"
artifacts: ../artifacts

settings:
  last_year: 2060

stages:
  base-population:
    kind: base-population
    inputs:
      population: ../inputs/2012/base_population.csv
      years_since_entry: ../inputs/2014/years_since_entry.csv
    params:
      year: 2011
      open_age: 100
      oldest_age: 115
      open_age_survival: 0.62 # assumed

  fertility:
    kind: fertility
    inputs:
      rates: ../inputs/2012/fertility_rates.csv
      target_rates: ../inputs/2012/target_rates.csv # the non-Hispanic White mean of 1989 to 2009
      groups: ../inputs/2012/fertility_groups.csv
      sex_ratios: ../inputs/2012/sex_ratios.csv
    params:
      jump_off_year: 2009
      last_year: $last_year
      ages: [14, 54]
      converge_in: 2100

  mortality:
    kind: mortality-by-life-expectancy
    inputs:
      rates: ../inputs/2012/mortality_rates.csv
      groups: ../inputs/2012/mortality_groups.csv
      complement: ../inputs/2012/complement.csv
      model_life_tables: ../inputs/2014/model_life_tables.csv
    params:
      jump_off_year: 2009
      last_year: $last_year
      # The published deaths keep the observed age pattern at first, so rates move towards the West
      # model. Without `ultimate`, each year has the West table itself.
      ultimate: { male: 87, female: 91 }
      merge: { group: hispanic, into: white_api, by: 2035 }
      # This paper's tables end at 100+. The ratios that fall to age 115 came with the 2014 vintage.
      life_table: { open_age: 100, oldest_age: 115, past_open_age: steady, infant_years_lived: 0.12 }

  immigration:
    kind: immigration-to-ultimate
    caution: The published files fix all regions together. Each one's numbers, races and ages are rough.
    inputs:
      rates: ../inputs/2012/sending_rates.csv
      control: ../inputs/2012/immigration_control.csv
      sending_population: ../inputs/2012/sending_population.csv
      composition: ../inputs/2012/immigrant_composition.csv
      ages: ../inputs/2012/immigrant_ages.csv
    params:
      first_year: 2011
      last_year: $last_year
      half_life: 15 # assumed
      rejoin_in: 2030

  emigration:
    kind: emigration
    inputs:
      rates:
        # Assumed to be as in 2014. From the records of 2000 and 2010, an emigration-residual stage
        # with `periods: [[2000, 2010]]` gives the paper's own.
        file: ../inputs/2014/emigration_rates.csv
        columns: { rate_per_1000: rate_per_100 }
        multiply: { rate_per_1000: 10 }
    params:
      first_year: 2012
      last_year: $last_year
      single_ages: steps
      open_age: 100

  native-migration:
    kind: native-migration
    caution: Natives' migration is borrowed from the 2014 vintage.
    inputs:
      # Assumed: the 2014 vintage's first year, held constant.
      streams: { file: ../inputs/2014/native_streams.csv, keep: { year: 2014 } }
      composition: ../inputs/2014/native_composition.csv
      ages: ../inputs/2014/native_ages.csv
    params:
      first_year: 2012
      last_year: $last_year

  births-race-assignment: # the paper is silent on children's race
    kind: births-race-assignment
    caution: Children's races come from eleven small states, and are tilted to the published births.
    inputs:
      links: ../inputs/2012/kid_links.csv
      fatherhood: ../inputs/2012/fatherhood.csv
      father_ages: ../inputs/2012/father_ages.csv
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
  title: 2012 National Projections
  fingerprint: "9d373bef-0c1b1bd4" # of the settings and inputs that may bear that title
  caveat: >-
    The inputs were calibrated to the Bureau's published files, so agreement with them shows that
    the method is reproduced, not that the forecast is right.
  figures: ../inputs/2012/published_figures.csv
  accuracy: ../inputs/2012/accuracy_targets.csv
  fitted_to: [main]
  export:
    prefix: np2012
    series: { main: "" }
    first_year: 2012
    deaths_by: age_at_death
    fertility_groups: [white, black, aian, api, hispanic]
    mortality_groups: [white_api, black_aian, hispanic]
    headers:
      d1: [ORIGIN, RACE, SEX, YEAR, TOTAL_POP, POP_]
