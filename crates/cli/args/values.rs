//! Reads the values of options.

use std::time::Duration;

pub(super) fn seconds(text: &str) -> Result<Duration, String> {
    let seconds = text.parse().ok().and_then(|seconds| Duration::try_from_secs_f64(seconds).ok());
    seconds.ok_or_else(|| "expected a number of seconds, 0 or more".to_owned())
}

pub(super) fn positive(text: &str) -> Result<usize, String> {
    text.parse()
        .ok()
        .filter(|&number| number > 0)
        .ok_or_else(|| "expected a whole number, 1 or more".to_owned())
}

pub(super) fn size(text: &str) -> Result<usize, String> {
    let number = text.trim_end_matches(char::is_alphabetic);
    let shift = match text[number.len()..].to_ascii_lowercase().as_str() {
        "k" | "kb" | "kib" => Some(10),
        "" | "m" | "mb" | "mib" => Some(20),
        "g" | "gb" | "gib" => Some(30),
        _ => None,
    };
    let bytes =
        number.trim().parse::<f64>().ok().zip(shift).map(|(number, shift)| number * f64::from(1u32 << shift));
    bytes
        .filter(|&bytes| bytes >= 1.0)
        .map(|bytes| bytes as usize)
        .ok_or_else(|| "expected a size such as 512M or 4G".to_owned())
}

pub(super) fn bit(text: &str) -> Result<bool, String> {
    matches!(text, "0" | "1").then_some(text == "1").ok_or_else(|| "expected 0 or 1".to_owned())
}

pub(super) fn reset(text: &str) -> Result<(String, bool), String> {
    match text.rsplit_once('=').unwrap_or((text, "1")) {
        (name, level @ ("0" | "1")) if !name.is_empty() => Ok((name.to_owned(), level == "1")),
        _ => Err("expected NAME, NAME=0 or NAME=1".to_owned()),
    }
}

pub(super) fn tie(text: &str) -> Result<(String, u128), String> {
    let (name, value) = text.rsplit_once('=').ok_or("expected INPUT=VALUE")?;
    let value = value.to_ascii_lowercase().replace('_', "");
    let prefixes = [("'h", 16), ("'b", 2), ("'o", 8), ("'d", 10), ("0x", 16), ("0b", 2), ("", 10)];
    let unsized_value = &value[value.find('\'').unwrap_or(0)..];
    let number = prefixes
        .iter()
        .find_map(|&(prefix, radix)| u128::from_str_radix(unsized_value.strip_prefix(prefix)?, radix).ok());
    Ok((name.to_owned(), number.ok_or("expected a number such as 5, 0x1f or 4'b0101 after the `=`")?))
}
