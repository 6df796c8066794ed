//! Counts whose age, sex, race or origin is not known.

use std::collections::BTreeMap;

use itertools::Itertools;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};
use tables::{Cell, Faults, Field, Result, Rows, Schema, Table, UNKNOWN};

use crate::Outputs;
use crate::schemas::ABSENT;

/// What to do with a count that lacks one of its keys.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum Unknown {
    /// Share it out like the complete records that agree with it in all that is known; if there
    /// are none, like those that agree in the fewer keys left after dropping the last ones.
    #[default]
    Distribute,
    /// Leave it out.
    Drop,
}

/// With less than this share complete, the rule for the rest decides too much to go unsaid.
const MOSTLY: f64 = 0.75;

type Key = Vec<u32>;

impl Unknown {
    /// `table`, whose one number column is a count, with every key known. The manifest gets the
    /// amount that lacked each key, as `<name>: unknown <key>`.
    pub fn resolve(
        self,
        name: &str,
        table: &Table,
        schema: &Schema,
        outputs: &mut Outputs,
    ) -> Result<Table> {
        let keys: Vec<_> =
            table.fields().iter().filter_map(|field| Some((field.name(), field.keys()?))).collect();
        let count =
            table.fields().iter().find(|field| field.numbers().is_some()).map_or("", Field::name);
        let codes_of = |word| {
            keys.iter()
                .map(|(_, (levels, _))| levels.iter().position(|level| *level == Cell::text(word)))
                .collect_vec()
        };
        let unknown_codes = codes_of(UNKNOWN);
        if unknown_codes.iter().all(Option::is_none) {
            return Ok(table.clone());
        }

        // The records, by which keys they lack.
        let mut by_gaps: BTreeMap<Vec<usize>, Vec<(Key, f64)>> = BTreeMap::new();
        for (row, &amount) in table.numbers(count).iter().enumerate() {
            let key: Key = keys.iter().map(|(_, (_, codes))| codes[row]).collect();
            let gaps =
                (0..key.len()).filter(|&k| unknown_codes[k] == Some(key[k] as usize)).collect_vec();
            gaps.iter()
                .for_each(|&k| outputs.count(format!("{name}: unknown {}", keys[k].0), amount));
            by_gaps.entry(gaps).or_default().push((key, amount));
        }
        let all: f64 = table.numbers(count).iter().sum();
        let known: f64 = by_gaps.get(&vec![]).into_iter().flatten().map(|record| record.1).sum();
        if known < MOSTLY * all {
            let fate = if self == Self::Drop { "left out" } else { "shared out like the rest" };
            outputs.note(format!(
                "{name}: {:.0}% lack one of their keys, and were {fate}",
                100.0 * (1.0 - known / all)
            ));
        }
        let complete = by_gaps.remove(&vec![]).unwrap_or_default();
        let mut resolved: BTreeMap<Key, f64> = complete.iter().cloned().collect();
        for (gaps, records) in by_gaps {
            let total = records.iter().map(|record| record.1).sum();
            outputs.count(
                format!("{name}: {}", if self == Self::Drop { "dropped" } else { "distributed" }),
                total,
            );
            if self == Self::Distribute
                && !distribute(&gaps, &codes_of(ABSENT), records, &complete, &mut resolved)
            {
                return Err(Faults::at(
                    name,
                    "no row has all its keys known, so the rest cannot be distributed. Check the codes",
                ));
            }
        }

        let absent = schema
            .columns
            .iter()
            .map(|column| column.name)
            .filter(|name| !table.has(name))
            .collect_vec();
        let mut rows = Rows::without(schema, &absent);
        for (key, amount) in resolved {
            let cells = key
                .iter()
                .zip(&keys)
                .map(|(&code, (_, (levels, _)))| levels[code as usize].clone());
            rows.push(cells.chain([amount.into()]));
        }
        Ok(rows.finish().read_from(table))
    }
}

/// Shares out `records`, which all lack the keys `gaps`. False if some have nothing to go by.
fn distribute(
    gaps: &[usize],
    absent: &[Option<usize>],
    mut records: Vec<(Key, f64)>,
    complete: &[(Key, f64)],
    resolved: &mut BTreeMap<Key, f64>,
) -> bool {
    let pick =
        |key: &Key, positions: &[usize]| -> Key { positions.iter().map(|&k| key[k]).collect() };
    let known = (0..records[0].0.len()).filter(|k| !gaps.contains(k)).collect_vec();
    for matched in (0..=known.len()).rev().map(|length| &known[..length]) {
        let mut donors: BTreeMap<Key, BTreeMap<Key, f64>> = BTreeMap::new();
        // An absent parent is no race to lend.
        for (key, amount) in complete.iter().filter(|(key, amount)| {
            *amount > 0.0 && gaps.iter().all(|&k| absent[k] != Some(key[k] as usize))
        }) {
            *donors.entry(pick(key, matched)).or_default().entry(pick(key, gaps)).or_default() +=
                amount;
        }
        records.retain(|(key, amount)| {
            let Some(fillings) = donors.get(&pick(key, matched)) else { return *amount > 0.0 };
            let total: f64 = fillings.values().sum();
            for (filling, weight) in fillings {
                let mut key = key.clone();
                gaps.iter().zip(filling).for_each(|(&k, &code)| key[k] = code);
                *resolved.entry(key).or_default() += amount * weight / total;
            }
            false
        });
        if records.is_empty() {
            return true;
        }
    }
    false
}

#[cfg(test)]
mod tests {
    use tables::Mapping;

    use super::*;
    use crate::columns::{AGE, SEX, people};

    const DEATHS: Schema =
        Schema { about: "", columns: &[SEX.or_unknown(), AGE.or_unknown(), people("deaths", "")] };

    fn resolved(rule: Unknown) -> (String, Outputs) {
        let csv = "sex,age,deaths\nf,0,10\nf,1,30\nf,,4\nm,,8\n";
        let table =
            tables::read(vec![("deaths.csv".into(), csv.into())], &DEATHS, &Mapping::default())
                .unwrap();
        let mut outputs = Outputs::default();
        (rule.resolve("deaths", &table, &DEATHS, &mut outputs).unwrap().to_csv(), outputs)
    }

    #[test]
    fn unknown_ages_follow_the_known_ones() {
        let (csv, outputs) = resolved(Unknown::Distribute);
        assert_eq!(csv, "sex,age,deaths\nfemale,0,11\nfemale,1,33\nmale,0,2\nmale,1,6\n");
        assert_eq!(outputs.counted("deaths: unknown age"), Some(12.0));
    }

    #[test]
    fn dropped_counts_are_still_counted() {
        let (csv, outputs) = resolved(Unknown::Drop);
        assert_eq!(csv, "sex,age,deaths\nfemale,0,10\nfemale,1,30\n");
        assert_eq!(outputs.counted("deaths: dropped"), Some(12.0));
    }
}
