//! What is found of a register in Verilog's text.

use fsmtail_formats::netlist::Header;
use fsmtail_formats::rtl::{Role, Text};
use fsmtail_formats::{Cube, Source};

const DESIGN: &str = r#"package p; typedef enum logic [1:0] {REST, ASK = 2, WAIT} step_t; endpackage
`define FLOP(q, d) always_ff @(posedge clk) \
  if (rst) q <= FIRST; else q <= d;
module m import p::*; #(parameter int RETRIES = 1) (input logic clk, rst, input [3:0] op);
  localparam FIRST = REST;
  (* keep *) step_t state, next; /* state <= 1; */
  `FLOP(state, next)
  always_comb begin : choose
    next = state;
    unique case (state)
      default: next = REST;
      REST: casez (op) 4'b1???, 1: next = p::ASK; default: if (&op[1:0]) next = WAIT; endcase
`ifdef STRICT
      ASK: next = REST;
`else
      ASK: if (RETRIES > 0 && !(op == 0)) next = WAIT; else if (op[0] | op[1]) next = REST;
`endif
    endcase
  end
  reg [3:0] count; reg [1:0] size;
  always @(posedge clk) begin
    count <= count == 9 ? 0 : count + 1;
    if (op[0]) size <= 0; else if (op[1]) size <= 1; else size <= 2;
  end
  wire wide = size == 1 || size == 2;
endmodule
"#;

/// Each as `LINE CODE CONDITION`.
fn steps(text: &str, defines: &[String], header: &Header, from: &str) -> Vec<String> {
    let text = Text::read(&[Source::new("m.sv", text)], defines);
    let register = text.register("state", &[1, 0], ("m.sv", 6), header).unwrap();
    let steps = register.steps(Cube::parse(from).as_ref(), &|name| (name == "rst").then_some(0));
    steps
        .into_iter()
        .skip(1)
        .map(|step| format!("{} {} {}", step.place.1, step.to.unwrap(), step.condition))
        .collect()
}

#[test]
fn states_have_the_names_of_an_enum_and_an_alias_gives_way() {
    let text = Text::read(&[Source::new("m.sv", DESIGN)], &[]);
    let register =
        |name, indices: &[i64]| text.register(name, indices, ("m.sv", 6), &Header::default()).unwrap();
    let mut states: Vec<_> =
        register("state", &[1, 0]).states.into_iter().map(|state| (state.value, state.name)).collect();
    states.sort();
    assert_eq!(states, [(0, "REST".to_owned()), (2, "ASK".to_owned()), (3, "WAIT".to_owned())]);
    let roles = [register("state", &[1, 0]), register("size", &[1, 0]), register("count", &[3, 2, 1, 0])]
        .map(|register| register.role);
    assert_eq!(roles, [Role::Machine, Role::Selector, Role::Tested]);
}

#[test]
fn conditions_follow_the_state_the_macros_and_the_parameters() {
    let mut header = Header::default();
    assert_eq!(
        steps(DESIGN, &[], &header, "00"),
        ["12 10 op == 4'b1??? || op == 1", "12 11 op != 4'b1??? && op != 1 && &op[1:0]"]
    );
    assert_eq!(steps(DESIGN, &[], &header, "11"), ["11 00 "]);
    assert_eq!(steps(DESIGN, &["STRICT".to_owned()], &header, "10"), ["14 00 "]);
    assert_eq!(steps(DESIGN, &[], &header, "10"), ["16 11 op != 0", "16 00 op == 0 && (op[0] | op[1])"]);
    header.name = Some("m".to_owned());
    header.parameters = vec![("RETRIES".to_owned(), Some("000".to_owned()))];
    assert_eq!(steps(DESIGN, &[], &header, "10"), ["16 00 op[0] | op[1]"]);
}

#[test]
fn line_ends_tabs_and_comments_change_nothing() {
    let header = Header::default();
    for variant in [
        DESIGN.replace('\n', "\r\n"),
        DESIGN.replace(' ', "\t"),
        DESIGN.replace("next = ", "next /* é */ = "),
    ] {
        assert_eq!(steps(&variant, &[], &header, "00"), steps(DESIGN, &[], &header, "00"));
    }
}

#[test]
fn no_text_makes_it_panic_or_hang() {
    let words = DESIGN.split_inclusive([' ', '(', ')', '[', ';']).collect::<Vec<_>>();
    let mut rng = fastrand::Rng::with_seed(1);
    let damaged = (0..3000).map(|_| {
        let mut words = words.clone();
        for _ in 0..rng.usize(1..6) {
            let place = rng.usize(..words.len());
            let other = rng.usize(..words.len());
            words[place] = if rng.bool() { "" } else { words[other] };
        }
        words.concat()
    });
    let deep = ["(", "!", "begin ", "if (a) ", "a + ", "a ? b : ", "{", "a["]
        .map(|opening| DESIGN.replace("next = state", &format!("{}next = state", opening.repeat(20_000))));
    let endless = ["`define A `A `A\n`A", "`include \"m.sv\"\n"].map(|start| format!("{start}{DESIGN}"));
    let mut found = 0;
    for text in damaged.chain(deep).chain(endless) {
        let text = Text::read(&[Source::new("m.sv", text)], &[]);
        let register = text.register("state", &[1, 0], ("m.sv", 6), &Header::default());
        found +=
            register.map_or(0, |register| register.steps(Cube::parse("10").as_ref(), &|_| None).len().min(1));
    }
    assert!(found > 1000, "{found}");
}
