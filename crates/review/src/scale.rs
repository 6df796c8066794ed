//! The unit that suits a number of people.

#[derive(Clone, Copy)]
pub(crate) struct Scale {
    /// `millions`, `thousands` or `people`.
    pub(crate) word: &'static str,
    /// The people in one.
    pub(crate) size: f64,
}

impl Scale {
    /// The largest unit of which these `people` are at `least` so many.
    pub(crate) fn of(people: f64, least: f64) -> Self {
        let units = [("millions", 1e6), ("thousands", 1e3)];
        let (word, size) =
            units.into_iter().find(|unit| people >= least * unit.1).unwrap_or(("people", 1.0));
        Self { word, size }
    }

    /// An axis's title, such as `Millions of people`.
    pub(crate) fn of_people(self) -> String {
        if self.size == 1.0 {
            "People".into()
        } else {
            format!("{} of people", crate::listing::in_words(self.word))
        }
    }

    /// The same for a flow.
    pub(crate) fn a_year(self) -> String {
        format!("{} a year", crate::listing::in_words(self.word))
    }
}
