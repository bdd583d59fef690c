//! The reason why no tail has fewer than so many states. The manual's page on certificates has the format.

use std::fmt::Write;

use crate::lexer::{Lines, excerpt};
use crate::{Cube, Diagnostic, Source, limits};

const MAGIC: &str = ".fsmtail_certificate";
/// Version 2 differs only in what it says of a design with output sets, so no other design gets it.
const VERSION_FOR_CUBES: usize = 1;
const VERSION_FOR_SETS: usize = 2;
/// The spelling of an input of no bits.
const NO_BITS: &str = "-";

/// A lower bound on the states of a design's tail, and what shows it.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Certificate {
    /// No tail has fewer states.
    pub bound: usize,
    /// No two of them can share a state of the tail.
    pub members: Vec<Member>,
    /// The inputs of the tail that the formula is about.
    pub letters: Vec<Cube>,
    /// Where the members are too few, a DRAT proof that the formula for one state fewer has no solution.
    pub proof: Vec<ProofStep>,
    /// It is about the design's output sets as they are. Otherwise each stands for the smallest cube around it.
    pub has_output_sets: bool,
}

/// Something that one state of the tail must serve.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Member {
    /// A state of the head and one of the old tail or the specification, by their names.
    States(String, String),
    /// All the states that the design may be in once the tail has read these inputs.
    Word(Vec<Cube>),
}

/// A line of a DRAT proof.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum ProofStep {
    /// A clause that follows from the others by unit propagation.
    Add(Vec<i32>),
    /// One that is no longer needed.
    Delete(Vec<i32>),
}

/// A state's name as one word that begins no comment.
pub fn word_for(name: &str) -> String {
    let escaped = |c: char| {
        let is_special = matches!(c, '%' | '#' | '\\' | '"') || c.is_whitespace() || c.is_control();
        if is_special { format!("%{{{:x}}}", u32::from(c)) } else { c.to_string() }
    };
    if name.is_empty() { "%".to_owned() } else { name.chars().map(escaped).collect() }
}

/// The proof alone, as a DRAT file.
pub fn write_proof(proof: &[ProofStep]) -> String {
    let mut text = String::new();
    for step in proof {
        let (ProofStep::Add(literals) | ProofStep::Delete(literals)) = step;
        if matches!(step, ProofStep::Delete(_)) {
            text += "d ";
        }
        for literal in literals {
            write!(text, "{literal} ").expect("a string takes any text");
        }
        text += "0\n";
    }
    text
}

/// The text of a certificate.
pub fn write(certificate: &Certificate) -> String {
    let spelled = |input: &Cube| if input.width() == 0 { format!(" {NO_BITS}") } else { format!(" {input}") };
    let version = if certificate.has_output_sets { VERSION_FOR_SETS } else { VERSION_FOR_CUBES };
    let mut text = format!("{MAGIC} {version}\n.bound {}\n", certificate.bound);
    text.extend(certificate.members.iter().map(|member| match member {
        Member::States(head, tail) => format!(".member {head} {tail}\n"),
        Member::Word(inputs) => format!(".word{}\n", String::from_iter(inputs.iter().map(spelled))),
    }));
    text.extend(certificate.letters.iter().map(|letter| format!(".letter{}\n", spelled(letter))));
    text + &write_proof(&certificate.proof) + ".end\n"
}

/// Reads a certificate. Nothing in it is compared with a design.
///
/// # Errors
/// If it is malformed, cut short, or of a later version.
pub fn read(source: &Source) -> Result<Certificate, Diagnostic> {
    let mut lines = Lines::new(source);
    let mut certificate = Certificate::default();
    if !lines.advance()? || lines.words[0] != MAGIC {
        let fault = lines.error(format!("this is no certificate: it does not begin with `{MAGIC}`"));
        return Err(fault.help("`fsmtail opt --certificate FILE` writes one"));
    }
    certificate.has_output_sets = match lines.count("versions", usize::MAX)? {
        VERSION_FOR_CUBES => false,
        VERSION_FOR_SETS => true,
        _ => return Err(lines.error("this fsmtail reads only versions 1 and 2 of certificates")),
    };
    if !lines.advance()? || lines.words[0] != ".bound" {
        return Err(lines.error("`.bound` must follow the version"));
    }
    certificate.bound = lines.count("states", limits::STATES)?;
    while lines.advance()? {
        match lines.words[0] {
            ".member" => {
                let [head, tail] = lines.arguments("a state of the head and one of the tail")?;
                certificate.members.push(Member::States(head.to_owned(), tail.to_owned()));
            }
            ".word" => {
                let inputs = lines.words[1..].iter().map(|word| input(&lines, word));
                certificate.members.push(Member::Word(inputs.collect::<Result<_, _>>()?));
            }
            ".letter" => {
                let [letter] = lines.arguments("one input")?;
                certificate.letters.push(input(&lines, letter)?);
            }
            ".end" => {
                if lines.advance()? {
                    return Err(lines.error("there is more after `.end`"));
                }
                return Ok(certificate);
            }
            "d" => certificate.proof.push(ProofStep::Delete(clause(&lines, &lines.words[1..])?)),
            _ => certificate.proof.push(ProofStep::Add(clause(&lines, &lines.words)?)),
        }
    }
    Err(lines.error("the certificate is cut short: it has no `.end`"))
}

fn input(lines: &Lines, word: &str) -> Result<Cube, Diagnostic> {
    let cube = if word == NO_BITS {
        Some(Cube::free(0))
    } else {
        Some(word).filter(|word| word.len() <= limits::WIDTH).and_then(Cube::parse)
    };
    cube.filter(|cube| cube.literal_count() == cube.width()).ok_or_else(|| {
        lines.error(format!("`{}` is no input: expected a 0 or 1 for each port", excerpt(word)))
    })
}

fn clause(lines: &Lines, words: &[&str]) -> Result<Vec<i32>, Diagnostic> {
    let literal = |word: &&str| {
        word.parse()
            .ok()
            .filter(|&literal| literal != 0 && literal != i32::MIN)
            .ok_or_else(|| lines.error(format!("`{}` is neither a directive nor a literal", excerpt(word))))
    };
    if let [literals @ .., "0"] = words {
        return literals.iter().map(literal).collect();
    }
    // A word that is no literal is the likelier fault.
    for word in words {
        literal(word)?;
    }
    Err(lines.error("a clause must end with 0"))
}
