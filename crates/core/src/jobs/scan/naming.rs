//! What the name of a register suggests.

/// The last words of a machine's name, unless it contains `state` or `fsm`, and the words that may follow those.
const MACHINE_WORDS: [&str; 4] = ["st", "cs", "cst", "phase"];
const SUFFIXES: [&str; 5] = ["", "q", "r", "reg", "ff"];

pub(super) fn is_named_like_a_machine(name: &str) -> bool {
    let own = name.rsplit(['.', '/']).next().unwrap_or(name).to_lowercase();
    let last_word = own.rsplit(|c: char| !c.is_alphabetic()).find(|word| !SUFFIXES.contains(word));
    own.contains("state")
        || own.contains("fsm")
        || !own.ends_with('_') && last_word.is_some_and(|word| MACHINE_WORDS.contains(&word))
}
