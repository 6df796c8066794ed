//! Converts between a table and an Arrow record batch.

use std::collections::HashMap;

use arrow::array::{Array, ArrayRef, RecordBatch, RecordBatchOptions};
use arrow::datatypes::{Field as ArrowField, Schema as ArrowSchema};

use super::arrays::{from_array, to_array};
use super::metadata::Metadata;
use crate::{Faults, Field, Result, Table};

impl Table {
    /// The table as a record batch, which shares its memory.
    ///
    /// Each key is a dictionary of `Int32` or `Utf8` values. Each number column is `Float64`, with
    /// a null for each empty cell. The schema's metadata has the descriptions and units.
    pub fn to_record_batch(&self) -> RecordBatch {
        let arrays = self.fields.iter().map(|field| to_array(&field.values)).collect();
        self.batch_of(arrays, |array| array.null_count() > 0)
    }

    /// The table in a record `batch`, whose faults will name `source`. `Float64` columns are not
    /// copied, unless a null in one must be replaced with NaN.
    ///
    /// Text, integers and booleans become keys, and floats and decimals become numbers. A column
    /// of any other type becomes a key whose cells name that type.
    pub fn from_record_batch(source: &str, batch: &RecordBatch) -> Result<Self> {
        let schema = batch.schema_ref();
        let metadata = Metadata::read(|key| schema.metadata().get(key).map(String::as_str))
            .map_err(|problem| Faults::at(source, problem))?;
        let columns = schema.fields().iter().zip(batch.columns());
        let fields = columns.map(|(field, array)| field_of(field.name(), array, &metadata));
        let fields = fields.collect();
        Ok(Self { about: metadata.about, fields, source: source.into(), ..Self::default() })
    }

    /// A batch with this table's names and metadata, and one of the `arrays` for each column.
    pub(super) fn batch_of(
        &self,
        arrays: Vec<ArrayRef>,
        is_nullable: impl Fn(&dyn Array) -> bool,
    ) -> RecordBatch {
        let fields = self.fields.iter().zip(&arrays).map(|(field, array)| {
            ArrowField::new(&field.name, array.data_type().clone(), is_nullable(array))
        });
        let metadata = HashMap::from(Metadata::entries(self));
        let schema = ArrowSchema::new_with_metadata(fields.collect::<Vec<_>>(), metadata);
        let options = RecordBatchOptions::new().with_row_count(Some(self.len()));
        RecordBatch::try_new_with_options(schema.into(), arrays, &options)
            .expect("a table's columns have the same length")
    }
}

/// The column called `name`, with the description that a file's `metadata` gives it.
pub(super) fn field_of(name: &str, array: &dyn Array, metadata: &Metadata) -> Field {
    let (values, unread) = match from_array(array) {
        Ok(values) => (values, None),
        Err(unread) => (unread.placeholder(array.len()), Some(unread)),
    };
    Field { name: name.into(), description: metadata.description(name), values, unread }
}

#[cfg(test)]
mod tests {
    use arrow::array::AsArray;
    use arrow::datatypes::Float64Type;

    use crate::testing::people;
    use crate::{Table, Unit};

    #[test]
    fn a_round_trip_copies_neither_numbers_nor_codes() {
        let table = people(2000..=2001, &["north", "south"])
            .map("people", |people| if people == 2.0 { f64::NAN } else { people });
        let batch = table.to_record_batch();
        let numbers = batch["people"].as_primitive::<Float64Type>();
        assert_eq!(numbers.iter().take(3).collect::<Vec<_>>(), [Some(0.0), Some(1.0), None]);

        let back = Table::from_record_batch("batch", &batch).unwrap();
        assert_eq!(back.to_csv(), table.to_csv());
        assert_eq!(back.numbers("people").as_ptr(), table.numbers("people").as_ptr());
        assert_eq!(back.keys("area").1.as_ptr(), table.keys("area").1.as_ptr());
        assert_eq!(back.field("people").unwrap().unit(), Some(Unit::People));
        assert_eq!(back.field("age").unwrap().open_age(), Some(2));
    }
}
