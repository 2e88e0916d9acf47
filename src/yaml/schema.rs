//! JSON Schemas that say what the decoder accepts.

use schemars::generate::SchemaSettings;
use schemars::transform::transform_subschemas;
use schemars::{JsonSchema, Schema};
use serde_json::{Value, json};

/// Draft 7, which is what editors' YAML support reads.
pub fn schema<T: JsonSchema>() -> Value {
    let mut schema = SchemaSettings::draft07().into_generator().into_root_schema_for::<T>();
    match_decoder(&mut schema);
    schema.to_value()
}

/// The decoder refuses empty values and unknown keys, and takes one item for a list.
fn match_decoder(schema: &mut Schema) {
    transform_subschemas(&mut match_decoder, schema);
    let Some(object) = schema.as_object_mut() else { return };
    object.shift_remove("default");
    if let Some(Value::Array(types)) = object.get_mut("type") {
        types.retain(|name| name != "null");
        if let [only] = types.as_slice() {
            object["type"] = only.clone();
        }
    }
    if let Some(Value::Array(choices)) = object.get_mut("anyOf") {
        choices.retain(|choice| choice["type"] != "null");
    }
    if object.contains_key("properties") {
        object.insert("additionalProperties".into(), false.into());
    }
    if !object.contains_key("minItems")
        && let Some(item) = object.shift_remove("items")
    {
        object.shift_remove("type");
        object.insert("anyOf".into(), json!([{"type": "array", "items": item}, item]));
    }
}
