//! The only loop over the years. More years take no more allocations.

use engine::{Adjustments, Engine};

use crate::projector::Projector;

/// What one run of a [`Projector`] changes in each year, and what it keeps.
pub(crate) trait Driver<'a> {
    /// Why a year may fail.
    type Error;

    /// Sets the `adjustments` for the `year` that the `engine` is about to project.
    fn adjust(
        &mut self,
        year: i32,
        engine: &Engine<'a>,
        adjustments: &mut Adjustments,
    ) -> Result<(), Self::Error>;

    /// Sees the base date, and the end of each step.
    fn at_date(&mut self, _engine: &Engine<'_>) {}

    /// Sees the end of the base year, and of each projected one.
    fn at_year_end(&mut self, _year: i32, _engine: &Engine<'a>) {}
}

impl Projector {
    /// Takes an `engine` from the base date to the end of `last_year`.
    pub(crate) fn project<'a, D: Driver<'a>>(
        &self,
        engine: &mut Engine<'a>,
        last_year: i32,
        driver: &mut D,
    ) -> Result<(), D::Error> {
        let mut adjustments = Adjustments::default();
        driver.at_date(engine);
        for year in self.base_year..=last_year {
            if year > self.base_year {
                driver.adjust(year, engine, &mut adjustments)?;
            }
            if year >= self.first_year {
                self.advance(engine, year, &adjustments, |engine| driver.at_date(engine));
            }
            driver.at_year_end(year, engine);
        }
        Ok(())
    }
}
