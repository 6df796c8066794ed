//! The values that real populations show, and the likely cause of a value beyond them.
//!
//! Each comment gives the lowest and highest value among 81 countries from 1950 to 2023, in the
//! United Nations' World Population Prospects 2024. A range is wider where small areas or ethnic
//! groups go further, and narrower where only a war or a famine did.

/// The range of one measure.
pub(super) struct Range {
    pub(super) measure: &'static str,
    pub(super) low: f64,
    pub(super) high: f64,
    /// How much `high` rises in each year after [`PRESENT`].
    pub(super) yearly_rise: f64,
    pub(super) decimals: usize,
    pub(super) if_low: &'static str,
    pub(super) if_high: &'static str,
}

impl Range {
    /// The same range, for a value whose `cause` is known.
    pub(super) fn with_cause(&self, cause: &'static str) -> Self {
        Self { if_low: cause, if_high: cause, ..*self }
    }
}

pub(super) const PRESENT: i32 = 2025;

const CODES: &str =
    "The ages may be codes for groups, or years of birth. Recode them with `age_codes` or `values`";

/// 14.5 to 47.2.
pub(super) const MEDIAN_AGE: Range = Range {
    measure: "the median age",
    low: 12.0,
    high: 70.0,
    yearly_rise: 0.0,
    decimals: 1,
    if_low: CODES,
    if_high: "The last age may hold a total, or the ages may be in reverse order",
};

const ONE_SEX: &str = "One sex may be in thousands, or may be the total of both";

/// 73 to 171.
pub(super) const SEX_RATIO: Range = Range {
    measure: "the number of males per 100 females",
    low: 58.0,
    high: 400.0,
    yearly_rise: 0.0,
    decimals: 0,
    if_low: ONE_SEX,
    if_high: ONE_SEX,
};

const FERTILITY_UNIT: &str = "Fertility rates must be births per woman in one year. Check their \
    unit, and that they are not summed over each age group";

/// 0.72 to 8.86.
pub(super) const TOTAL_FERTILITY: Range = Range {
    measure: "total fertility",
    low: 0.7,
    high: 9.0,
    yearly_rise: 0.0,
    decimals: 2,
    if_low: "Some ages may be missing, or the rates may count only daughters or first births",
    if_high: FERTILITY_UNIT,
};

/// Up to 0.445.
pub(super) const PEAK_FERTILITY: Range = Range {
    measure: "the highest fertility rate",
    low: 0.0,
    high: 0.5,
    yearly_rise: 0.0,
    decimals: 2,
    if_low: FERTILITY_UNIT,
    if_high: FERTILITY_UNIT,
};

const MOTHERS_CODES: &str = "The mothers' ages may be codes for groups. Recode them under `values`";

/// 24.4 to 33.4.
pub(super) const MEAN_AGE_OF_MOTHERS: Range = Range {
    measure: "the mean age of childbearing",
    low: 20.0,
    high: 40.0,
    yearly_rise: 0.0,
    decimals: 1,
    if_low: MOTHERS_CODES,
    if_high: MOTHERS_CODES,
};

const BOYS: &str = "It is boys per 100 girls, like 105. Check that it is not the percentage of \
    boys, or girls per 100 boys";

/// 100.3 to 117.8.
pub(super) const SEX_RATIO_AT_BIRTH: Range = Range {
    measure: "the sex ratio at birth",
    low: 99.0,
    high: 120.0,
    yearly_rise: 0.0,
    decimals: 1,
    if_low: BOYS,
    if_high: BOYS,
};

const TOO_MANY_DEATHS: &str = "The death rates may be in the wrong unit, or may be five-year \
    probabilities under the header `rate`";
const TOO_FEW_DEATHS: &str = "The death rates may be in the wrong unit. A `probability` is that of \
    dying within the whole age group, so give yearly figures for groups under the header `rate`";

/// 10.1 to 87.2, and above 30 in 99% of the years.
pub(super) const LIFE_EXPECTANCY: Range = Range {
    measure: "life expectancy",
    low: 30.0,
    high: 91.0,
    yearly_rise: 0.15,
    decimals: 1,
    if_low: TOO_MANY_DEATHS,
    if_high: TOO_FEW_DEATHS,
};

/// 6.3 to 22.9, and above 9 in 99% of the years.
pub(super) const LIFE_EXPECTANCY_AT_65: Range = Range {
    measure: "life expectancy at 65",
    low: 8.5,
    high: 27.0,
    yearly_rise: 0.1,
    decimals: 1,
    if_low: TOO_MANY_DEATHS,
    if_high: TOO_FEW_DEATHS,
};

/// −3.9 to 17.5, and above −0.9 in 99% of the years.
pub(super) const FEMALE_ADVANTAGE: Range = Range {
    measure: "women's life expectancy less men's",
    low: -0.5,
    high: 18.0,
    yearly_rise: 0.0,
    decimals: 1,
    if_low: "Men outlive women, so the sexes may be swapped in the death rates",
    if_high: "One sex's death rates may be in another unit",
};

const MIGRANTS_UNIT: &str = "The base population may be in thousands while the migrants are in \
    persons; if so, convert it with `multiply`. Migrants must be those of one year";

/// −710 to 341, and −89 to 78 in 99.8% of the years.
pub(super) const NET_MIGRATION_RATE: Range = Range {
    measure: "net migration per 1,000 people",
    low: -100.0,
    high: 100.0,
    yearly_rise: 0.0,
    decimals: 0,
    if_low: MIGRANTS_UNIT,
    if_high: MIGRANTS_UNIT,
};

/// Net migrants per 1,000 are nearer to 0 than this, but not 0, in under 1% of the years since 1990.
pub(super) const LEAST_MIGRATION_RATE: f64 = 0.02;
