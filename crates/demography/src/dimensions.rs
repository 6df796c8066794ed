//! The two-valued dimensions. Each prints as the word used in tables.

use std::fmt;

macro_rules! dimension {
    ($(#[$about:meta])* $name:ident { $($(#[$note:meta])* $value:ident = $word:literal),+ }) => {
        $(#[$about])*
        #[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
        pub enum $name {
            $($(#[$note])* $value),+
        }

        impl $name {
            /// Every value, in the order of an array's axis.
            pub const ALL: [Self; 2] = [$(Self::$value),+];

            /// The position on an array's axis.
            pub const fn index(self) -> usize {
                self as usize
            }

            /// The value that prints as `word`.
            pub fn from_word(word: &str) -> Option<Self> {
                Self::ALL.into_iter().find(|value| value.word() == word)
            }

            /// The word used in tables.
            pub const fn word(self) -> &'static str {
                match self {
                    $(Self::$value => $word),+
                }
            }
        }

        impl fmt::Display for $name {
            fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
                f.write_str(self.word())
            }
        }
    };
}

dimension! {
    /// Sex, as the Census Bureau records it.
    Sex {
        /// Male.
        Male = "male",
        /// Female.
        Female = "female"
    }
}

dimension! {
    /// Hispanic origin, which is separate from race.
    Origin {
        /// Not of Hispanic origin.
        NonHispanic = "non_hispanic",
        /// Of Hispanic origin.
        Hispanic = "hispanic"
    }
}

dimension! {
    /// Whether a person was a US citizen at birth.
    Nativity {
        /// Born in the US or its territories, or abroad to a US parent.
        Native = "native",
        /// Everyone else.
        ForeignBorn = "foreign_born"
    }
}

dimension! {
    /// The arrival cohort of a foreign-born person.
    Arrival {
        /// Entered 0 to 9 years ago.
        Recent = "recent",
        /// Entered 10 or more years ago.
        Earlier = "earlier"
    }
}

impl Arrival {
    /// The cohort of someone who entered this many whole years ago.
    pub const fn after(years_since_entry: usize) -> Self {
        if years_since_entry < crate::SETTLED_YEARS { Self::Recent } else { Self::Earlier }
    }
}
