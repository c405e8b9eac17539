use std::f64::consts::{E, FRAC_PI_4, FRAC_PI_6, LN_2, PI};

use crate::{assert_close, model, table};

/// The value at time 2, where `k` is 3.
#[track_caller]
fn value(formula: &str) -> f64 {
    let model = model(&[
        "<functionDefinition id='half'>{(lambda (bvar k) (divide k 2))}</functionDefinition>",
        "<functionDefinition id='mean'>{(lambda (bvar a) (bvar b) (@half (plus a b)))}</functionDefinition>",
        "<parameter id='k' value='3'/><parameter id='x'/>",
        &format!("<assignmentRule variable='x'>{{{formula}}}</assignmentRule>"),
    ]);
    table(&model, "x", &[2.0])[0]
}

#[test]
fn every_operator_has_its_value() {
    #[rustfmt::skip]
    let cases = [
        ("(plus)", 0.0), ("(times)", 1.0), ("(plus k k k k k)", 15.0), ("(minus k)", -3.0),
        ("(minus k $time)", 1.0), ("(power k 2.5)", 243_f64.sqrt()), ("(root 9)", 3.0),
        ("(root (degree k) 8)", 2.0), ("(root (degree 3) -8)", -2.0), ("(root (degree 4) 16)", 2.0),
        ("(log 1000)", 3.0), ("(log (logbase $time) 8)", 3.0), ("(ln <exponentiale/>)", 1.0),
        ("(exp 1)", E), ("(floor -2.5)", -3.0), ("(ceiling -2.5)", -2.0), ("(abs -2)", 2.0),
        ("(factorial 0)", 1.0), ("(factorial (plus k 7))", 3_628_800.0), ("(quotient -7 $time)", -3.0),
        ("(rem -7 $time)", -1.0), ("(max 1 k 2)", 3.0), ("(min k)", 3.0), ("(sec <pi/>)", -1.0),
        ("(csc (arccsc k))", 3.0), ("(cot (arccot k))", 3.0), ("(arccot -1)", -FRAC_PI_4),
        ("(arccsc 2)", FRAC_PI_6), ("(arcsec -1)", PI), ("(arcsinh 0.75)", LN_2), ("(arccosh 1.25)", LN_2),
        ("(arctanh 0.6)", LN_2), ("(arcsech 0.8)", LN_2), ("(sech (ln 2))", 0.8), ("(coth (arccoth k))", 3.0),
        ("(csch (arccsch k))", 3.0), ("(lt 1 $time k)", 1.0), ("(lt 1 k $time)", 0.0), ("(eq k 3 3)", 1.0),
        ("(neq k 3)", 0.0), ("(and)", 1.0), ("(or)", 0.0), ("(and k)", 1.0), ("(xor k k <true/>)", 1.0),
        ("(implies <false/> <false/>)", 1.0), ("(not k)", 0.0), ("(divide $avogadro 1e23)", 6.02214179),
        ("(piecewise (piece 1 (gt k 5)) (piece 2 (gt k 1)) (otherwise 3))", 2.0), ("(piecewise (otherwise k))", 3.0),
        ("<cn~type='e-notation'>1.5<sep/>-2</cn>", 0.015), ("<cn~type='rational'>1<sep/>8</cn>", 0.125),
        ("<semantics><ci>k</ci><annotation>three</annotation></semantics>", 3.0),
        ("(@mean k 7)", 5.0), ("(minus <infinity/>)", f64::NEG_INFINITY), ("($rateOf k)", 0.0),
    ];
    for (formula, expected) in cases {
        println!("{formula}");
        assert_close(&[value(formula)], &[expected]);
    }
    assert!(value("<notanumber/>").is_nan() && value("(piecewise (piece 1 <false/>))").is_nan());
}

#[test]
fn deep_sums_and_long_chains_of_rules_are_read() {
    assert_eq!(value(&format!("{}k{}", "(plus 1 ".repeat(5000), ")".repeat(5000))), 5003.0);
    let link = |k: usize| {
        [
            format!("<parameter id='q{k}'/>"),
            format!("<assignmentRule variable='q{k}'>{{(plus q{} 1)}}</assignmentRule>", k + 1),
        ]
    };
    let chain: Vec<_> = (0..5000).flat_map(link).collect();
    let elements = chain.iter().map(String::as_str).chain(["<parameter id='q5000' value='1'/>"]);
    assert_eq!(table(&model(&elements.collect::<Vec<_>>()), "q0", &[1.0]), [5001.0]);
}

#[test]
fn level_1_writes_its_formulas_as_text() {
    let text = "<sbml xmlns='http://www.sbml.org/sbml/level1' level='1' version='1'><model>
        <listOfCompartments><compartment name='c' volume='2'/></listOfCompartments>
        <listOfSpecies><specie name='S' compartment='c' initialAmount='4'/></listOfSpecies>
        <listOfParameters><parameter name='u' value='0'/><parameter name='v' value='1'/></listOfParameters>
        <listOfRules>
          <parameterRule name='u' formula='sqr(3) - 2^3/4 + log(exp(1e-1))*-10 + pow(4, .5)'/>
          <parameterRule name='v' type='rate' formula='u'/>
        </listOfRules>
        <listOfReactions><reaction name='r'>
          <listOfReactants><specieReference specie='S' stoichiometry='3' denominator='2'/></listOfReactants>
          <kineticLaw formula='k * S * c'><listOfParameters><parameter name='k' value='2'/></listOfParameters></kineticLaw>
        </reaction></listOfReactions></model></sbml>";
    let model = stiffkit_sbml::read(text).unwrap();
    assert_close(&table(&model, "S u v", &[1.0]), &[2.0 * (-3_f64).exp(), 8.0, 9.0]);
}
