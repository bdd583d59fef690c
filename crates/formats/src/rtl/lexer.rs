//! Splits Verilog text into its tokens and the gaps between them.

use nom::branch::alt;
use nom::bytes::complete::{is_not, tag, take, take_till, take_until, take_while, take_while1};
use nom::character::complete::{char, multispace1, none_of, one_of, space0};
use nom::combinator::{opt, recognize, rest};
use nom::multi::many0_count;
use nom::{IResult, Parser};

/// The longest first.
const OPERATORS: [&str; 24] = [
    "<<<", ">>>", "===", "!==", "==?", "!=?", "<<", ">>", "==", "!=", "<=", ">=", "&&", "||", "**", "~&",
    "~|", "~^", "^~", "::", "+:", "-:", "++", "--",
];
pub(super) const CONTINUATION: &str = "\\\n";

/// A piece of Verilog text.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Lexeme<'a> {
    /// As it is written.
    pub text: &'a str,
    /// The line on which it begins, counted from 1.
    pub line: u32,
    /// It is space, a comment or an attribute, and no token.
    pub is_gap: bool,
}

/// The pieces of any text, which together are all of it. Macros and `` `ifdef `` are left as they are.
pub fn lexemes(mut text: &str) -> impl Iterator<Item = Lexeme<'_>> {
    let mut line = 1;
    std::iter::from_fn(move || {
        let mut next = alt((gap.map(|text| (text, true)), token.map(|text| (text, false))));
        let (after, (own, is_gap)) = next.parse(text).ok()?;
        let lexeme = Lexeme { text: own, line, is_gap };
        text = after;
        line += own.matches('\n').count() as u32;
        Some(lexeme)
    })
}

fn gap(text: &str) -> IResult<&str, &str> {
    // One that is never closed takes the rest, or each opening would search the whole text again.
    let through = |closing: &'static str| alt((recognize((take_until(closing), tag(closing))), rest));
    alt((
        multispace1,
        recognize((tag("//"), take_till(|c| c == '\n'))),
        recognize((tag("/*"), through("*/"))),
        recognize((tag("(*"), space0, none_of(")"), through("*)"))),
    ))
    .parse(text)
}

/// The size of a number is a token of its own, since a macro may give it.
fn token(text: &str) -> IResult<&str, &str> {
    if let Some(operator) = OPERATORS.iter().chain([&CONTINUATION]).find(|word| text.starts_with(**word)) {
        return tag(*operator).parse(text);
    }
    let digits = take_while1(|c: char| c.is_ascii_hexdigit() || "_xXzZ?".contains(c));
    let quoted = many0_count(alt((is_not("\"\\\n"), recognize((char('\\'), take(1u8))))));
    let word = take_while1(|c: char| c.is_alphanumeric() || "_$".contains(c));
    alt((
        recognize((char('\''), opt(one_of("sS")), one_of("bBoOdDhH"), space0, digits)),
        recognize((char('\''), one_of("01xXzZ"))),
        recognize((char('"'), quoted, char('"'))),
        recognize((char('\\'), take_while(|c: char| !c.is_whitespace()))),
        recognize((opt(char('`')), word)),
        take(1u8),
    ))
    .parse(text)
}
