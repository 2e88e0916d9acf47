//! Lenient reading of JSON records, in which nearly every field is optional.

use std::str::FromStr;

use serde_json::Value;

pub fn parse(text: &str) -> Result<Value, String> {
    serde_json::from_str(text)
        .map_err(|error| if error.is_eof() { format!("it is cut short: {error}") } else { error.to_string() })
}

pub fn items(value: &Value) -> impl Iterator<Item = &Value> + Clone {
    value.as_array().into_iter().flatten()
}

pub fn numbers(value: &Value) -> impl Iterator<Item = u64> {
    items(value).filter_map(Value::as_u64)
}

pub fn byte(value: &Value) -> Option<u8> {
    value.as_u64()?.try_into().ok()
}

pub fn parsed<T: FromStr>(value: &Value) -> Option<T> {
    value.as_str()?.parse().ok()
}

pub fn hex(text: &str) -> Option<u64> {
    u64::from_str_radix(text.strip_prefix("0x")?, 16).ok()
}
