//! Links children to their parents, one household at a time.

use demography::{Origin, Race, Sex};
use stage::schemas::{ABSENT, FAMILIES, PARENT_AGES};
use stage::{Outputs, Unknown};
use tables::{Cell, Result};

use super::record::{Person, Role};
use crate::tally::{Tally, or_unknown};

const ADULT: u8 = 18;
/// A partner who would have been younger than this at the birth says nothing about parents' ages.
const YOUNGEST_PARENT: u8 = 12;
const MOST_MEMBERS: usize = 1000;

type Member = (Option<Race>, Origin);

#[derive(Default)]
pub(super) struct Households {
    serial: Vec<u8>,
    /// The present household's householder, partner and own children.
    members: Vec<Person>,
    families: Tally<(Option<Member>, Option<Member>, Member)>,
    parent_ages: Tally<(u8, u8)>,
    of_same_sex_couples: f64,
    of_lone_parents: f64,
}

impl Households {
    pub(super) fn add(&mut self, serial: &[u8], person: Person) -> std::result::Result<(), String> {
        let closed = if serial == self.serial && self.members.len() < MOST_MEMBERS {
            Ok(())
        } else {
            self.close()
        };
        serial.clone_into(&mut self.serial);
        if person.role != Role::Other {
            self.members.push(person);
        }
        closed
    }

    /// Counts the children of the household just read.
    pub(super) fn close(&mut self) -> std::result::Result<(), String> {
        let with_role = |role| self.members.iter().filter(move |member| member.role == role);
        let (householder, partner) =
            (with_role(Role::Householder).next(), with_role(Role::Partner).next());
        if with_role(Role::Householder).count() != 1 && !self.members.is_empty() {
            self.members.clear();
            let serial = String::from_utf8_lossy(&self.serial);
            return Err(format!(
                "household {serial} has not exactly one householder. Keep whole households, sorted by SERIALNO"
            ));
        }
        let parent =
            |sex| [householder, partner].into_iter().flatten().find(|parent| parent.sex == sex);
        let (mother, father) = (parent(Sex::Female), parent(Sex::Male));
        for child in with_role(Role::Child).filter(|child| child.age < ADULT) {
            if partner.is_some() && (mother.is_none() || father.is_none()) {
                self.of_same_sex_couples += child.weight;
                continue;
            }
            let member = |person: &Person| (person.race, person.origin);
            self.families
                .add((mother.map(member), father.map(member), member(child)), child.weight);
            let at_birth = |parent: &Person| {
                parent.age.checked_sub(child.age).filter(|&age| age >= YOUNGEST_PARENT)
            };
            if let Some(ages) = mother.and_then(at_birth).zip(father.and_then(at_birth)) {
                self.parent_ages.add(ages, child.weight);
            }
            self.of_lone_parents += if partner.is_none() { child.weight } else { 0.0 };
        }
        self.members.clear();
        Ok(())
    }

    /// Adds `factor` times the `other`'s children.
    pub(super) fn absorb(&mut self, other: Self, factor: f64) {
        self.families.absorb(other.families, factor);
        self.parent_ages.absorb(other.parent_ages, factor);
        self.of_same_sex_couples += factor * other.of_same_sex_couples;
        self.of_lone_parents += factor * other.of_lone_parents;
    }

    pub(super) fn write(&self, unknown: Unknown, outputs: &mut Outputs) -> Result<()> {
        outputs.count("children of same-sex couples, left out", self.of_same_sex_couples);
        outputs.count("children of lone parents", self.of_lone_parents);
        let cells = |member: Option<Member>| match member {
            Some((race, origin)) => [or_unknown(race), Cell::text(origin)],
            None => [Cell::text(ABSENT), Cell::text(ABSENT)],
        };
        self.families.write(
            ("families", &FAMILIES),
            unknown,
            outputs,
            |&(mother, father, child)| [mother, father, Some(child)].map(cells).concat(),
        )?;
        self.parent_ages.write(
            ("parent_ages", &PARENT_AGES),
            unknown,
            outputs,
            |&(mother, father)| vec![Cell::Integer(mother.into()), Cell::Integer(father.into())],
        )
    }
}
