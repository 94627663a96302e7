//! The text that JavaScript makes of `JSON.stringify(JSON.parse(text))`.

use indexmap::IndexMap;

use super::scan;

pub fn stringify(json: &str) -> String {
    let mut out = String::with_capacity(json.len());
    write_value(json, &mut out);
    out
}

/// Writes the value that `text` starts with, and returns what follows it.
fn write_value<'a>(text: &'a str, out: &mut String) -> &'a str {
    if let Some(inside) = text.strip_prefix('{') {
        return write_object(inside, out);
    }
    if let Some(mut rest) = text.strip_prefix('[') {
        out.push('[');
        while !rest.is_empty() && !rest.starts_with(']') {
            rest = write_value(rest, out);
            if let Some(next) = rest.strip_prefix(',') {
                out.push(',');
                rest = next;
            }
        }
        out.push(']');
        return rest.get(1..).unwrap_or("");
    }
    let length =
        if text.starts_with('"') { Some(scan::string_length(text.as_bytes())) } else { text.find([',', ']', '}']) };
    let (value, rest) = text.split_at(length.unwrap_or(text.len()));
    match value.parse::<f64>() {
        Ok(number) if number.is_finite() => out.push_str(ryu_js::Buffer::new().format_finite(number)),
        Ok(_) => out.push_str("null"),
        Err(_) => out.push_str(value),
    }
    rest
}

/// As [`write_value`], for an object whose `{` has been read.
fn write_object<'a>(mut rest: &'a str, out: &mut String) -> &'a str {
    // A repeated name keeps its first place and its last value.
    let mut members = IndexMap::new();
    while rest.starts_with('"') {
        let (name, after) = rest.split_at(scan::string_length(rest.as_bytes()));
        let mut value = String::new();
        rest = write_value(after.get(1..).unwrap_or(""), &mut value);
        rest = rest.strip_prefix(',').unwrap_or(rest);
        members.insert(name, value);
    }
    members.sort_by_cached_key(|name, _| array_index(name).unwrap_or(u32::MAX));
    out.push('{');
    for (index, (name, value)) in members.iter().enumerate() {
        out.extend([if index == 0 { "" } else { "," }, name, ":", value]);
    }
    out.push('}');
    rest.get(1..).unwrap_or("")
}

/// JavaScript puts names that could index an array first, in rising order.
fn array_index(quoted: &str) -> Option<u32> {
    let name = quoted.trim_matches('"');
    name.parse().ok().filter(|_| name == "0" || !name.starts_with(['0', '+']))
}
