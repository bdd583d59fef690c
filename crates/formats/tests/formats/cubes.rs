//! Cubes against the same operations on their text.

use fastrand::Rng;
use fsmtail_formats::{Cube, CubeIndex};

pub fn random_text(rng: &mut Rng, width: usize, free_in_ten: usize) -> String {
    (0..width).map(|_| if rng.usize(..10) < free_in_ten { '-' } else { ['0', '1'][rng.usize(..2)] }).collect()
}

fn text_meet(a: &str, b: &str) -> Option<String> {
    a.chars()
        .zip(b.chars())
        .map(|pair| match pair {
            ('-', other) | (other, '-') => Some(other),
            (a, b) => (a == b).then_some(a),
        })
        .collect()
}

#[test]
fn operations_match_those_on_text_at_every_width() {
    let rng = &mut Rng::with_seed(1);
    for width in [0, 1, 5, 63, 64, 65, 128, 129, 200].repeat(200) {
        let a = random_text(rng, width, 7);
        // Mostly a copy, or wide cubes would never meet.
        let b: String = a
            .chars()
            .map(|c| if rng.usize(..width) < 2 { ['0', '1', '-'][rng.usize(..3)] } else { c })
            .collect();
        let x = Cube::parse(&a).unwrap();
        let y = Cube::parse(&b).unwrap();
        assert_eq!(x.to_string(), a);
        assert_eq!(x.meet(&y).map(|meet| meet.to_string()), text_meet(&a, &b));
        assert_eq!(x.contains(&y), text_meet(&a, &b).as_ref() == Some(&b));
        let literals: Vec<_> =
            a.char_indices().filter(|&(_, c)| c != '-').map(|(at, c)| (at, c == '1')).collect();
        assert_eq!(x.literals().collect::<Vec<_>>(), literals);
        assert_eq!(x.literal_count(), literals.len());
        assert_eq!((0..width).map(|position| x.get(position)).collect::<Cube>(), x);
    }
}

#[test]
fn only_bits_and_dont_cares_parse() {
    let accepted: String =
        (0..=255u8).map(char::from).filter(|c| Cube::parse(&c.to_string()).is_some()).collect();
    assert_eq!(accepted, "-012Xx");
}

#[test]
fn the_index_finds_what_a_scan_finds() {
    let rng = &mut Rng::with_seed(2);
    for free_in_ten in [0, 3, 8] {
        let texts: Vec<String> = (0..500).map(|_| random_text(rng, 12, free_in_ten)).collect();
        let cubes: Vec<Cube> = texts.iter().map(|text| Cube::parse(text).unwrap()).collect();
        let index = CubeIndex::new(&cubes);
        let mut found = Vec::new();
        for query in (0..100).map(|_| random_text(rng, 12, 4)) {
            index.intersecting(&Cube::parse(&query).unwrap(), &mut found);
            assert_eq!(
                found,
                (0..500).filter(|&at| text_meet(&texts[at], &query).is_some()).collect::<Vec<_>>()
            );
        }
    }
}
