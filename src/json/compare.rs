//! Equality of JSON values, whatever their spelling.

use std::collections::HashMap;

use super::value::Json;

impl Json<'_> {
    /// Equal as values: the order of members and the spelling of numbers do not count.
    pub fn same_value(self, other: Json<'_>) -> bool {
        if self.as_raw() == other.as_raw() {
            true
        } else if self.is_object() && other.is_object() {
            let left = by_name(self);
            let right = by_name(other);
            left.len() == right.len()
                && left.iter().all(|(name, value)| right.get(name).is_some_and(|&other| value.same_value(other)))
        } else if self.is_array() && other.is_array() {
            let mut others = other.elements();
            self.elements().all(|value| others.next().is_some_and(|other| value.same_value(other)))
                && others.next().is_none()
        } else if self.is_number() && other.is_number() {
            decimal(self.as_raw()).is_some_and(|number| Some(number) == decimal(other.as_raw()))
        } else {
            false
        }
    }
}

fn by_name(object: Json<'_>) -> HashMap<&str, Json<'_>> {
    object.members().map(|(name, value)| (name.as_raw(), value)).collect()
}

/// A number as (is negative, significant digits, power of ten). As floats, two long ids could compare equal.
fn decimal(number: &str) -> Option<(bool, String, i64)> {
    let (mantissa, exponent) = number.split_once(['e', 'E']).unwrap_or((number, "0"));
    let (whole, fraction) = mantissa.split_once('.').unwrap_or((mantissa, ""));
    let digits = format!("{}{fraction}", whole.trim_start_matches('-'));
    let significant = digits.trim_matches('0');
    if significant.is_empty() {
        return Some((false, String::new(), 0));
    }
    let trailing_zeros = digits.len() - digits.trim_end_matches('0').len();
    let power = exponent.parse::<i64>().ok()?.checked_add(trailing_zeros as i64 - fraction.len() as i64)?;
    Some((whole.starts_with('-'), significant.to_owned(), power))
}
