//! The one-bit pins of an instance, as ports.

use indexmap::IndexMap;

/// Splits `bus[3]`.
pub(crate) fn bus_bit(name: &str) -> Option<(&str, i64)> {
    let (bus, index) = name.strip_suffix(']')?.rsplit_once('[')?;
    let number: i32 = index.parse().ok()?;
    (!bus.is_empty() && number.to_string() == index).then_some((bus, number.into()))
}

/// The nets on each port. With no header to say otherwise, the lowest index is the least significant, and comes first.
pub(crate) fn ports_of(connections: &[(String, String)]) -> IndexMap<&str, Vec<&str>> {
    let mut ports: IndexMap<&str, Vec<(i64, &str)>> = IndexMap::new();
    for (pin, net) in connections {
        let (port, index) = bus_bit(pin).unwrap_or((pin, 0));
        ports.entry(port).or_default().push((index, net));
    }
    let sorted = |(port, mut bits): (_, Vec<_>)| {
        bits.sort_unstable();
        (port, bits.into_iter().map(|(_, net)| net).collect())
    };
    ports.into_iter().map(sorted).collect()
}
