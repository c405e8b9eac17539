use stiffkit_model::{Error, ErrorKind, Limit, decode};
use stiffkit_onestep::Radau;
use stiffkit_sbml::read;

use crate::{assert_close, document, model, reaction, table};

const SAMPLE: &str = include_str!("../../../../examples/enzyme.xml");

#[track_caller]
fn refusal(text: &str) -> Error {
    read(text).unwrap_err()
}

#[test]
fn a_mistake_is_shown_with_its_line_and_id() {
    use ErrorKind::*;
    let rule = |variable: &str, formula: &str| {
        format!("<assignmentRule variable='{variable}'>{{{formula}}}</assignmentRule>")
    };
    let event =
        |inside: &str| format!("<event id='e'><trigger>{{(gt $time 1)}}</trigger>{inside}</event>");
    #[rustfmt::skip]
    let cases = [
        (rule("x", "gama"), UnknownName, "`gama`, in the assignmentRule `x`; did you mean `gamma`"),
        (rule("y", "1"), UnknownName, "unknown variable `y`"),
        (rule("x", "(@g 1)"), UnknownName, "unknown function `g`"),
        (rule("x", "(@f 1 2)"), Invalid, "`f` takes 1 argument"),
        (rule("x", "(divide 1)"), Unsupported, "`divide` with 1"),
        (rule("x", "(int 1)"), Unsupported, "`int`"),
        (rule("x", "<cn>1,5</cn>"), Invalid, "`1,5` is not a number"),
        (rule("x", "(piecewise 1)"), Invalid, "pieces"),
        (rule("x", "(plus r 1)"), Recursive, "x -> r -> x"),
        (rule("x", "($delay x 1)"), Recursive, "x -> x"),
        (rule("S", "1"), Invalid, "overdetermined: reactions change the species too, in the assignmentRule `S`"),
        (rule("x", "1") + &rule("x", "2"), Invalid, "overdetermined"),
        ("<algebraicRule id='a'>{(minus S gamma)}</algebraicRule>".into(), Invalid, "solve for, in the algebraicRule `a`"),
        ("<initialAssignment symbol='x'>{(times 2 x)}</initialAssignment>".into(), Recursive, "x -> x"),
        ("<parameter id='S'/>".into(), Duplicate, "twice, in the parameter `S`"),
        ("<parameter id='k' value='ten'/>".into(), Invalid, "`ten`, not a number"),
        ("<parameter id='=cmd()'/>".into(), Invalid, "only letters"),
        ("<parameter id='&lt;script>'/>".into(), Invalid, "only letters"),
        ("<species id='T' compartment='d'/>".into(), UnknownName, "compartment `d`, in the species `T`"),
        (reaction("q", &["gamma"], &[], "{1}"), UnknownName, "species `gamma`, in the reaction `q`"),
        ("<reaction id='q'><kineticlaw/></reaction>".into(), UnknownName, "did you mean `kineticLaw`"),
        (event("<delay>{-1}</delay>"), Invalid, "negative or NaN, in the event `e`"),
        ("<parameter id='k' value=1/>".into(), Syntax, "malformed XML"),
        ("<parameter id='&outside;'/>".into(), Syntax, "entity"),
    ];
    for (line, kind, words) in cases {
        let text = document(&[
            &line,
            "<functionDefinition id='f'>{(lambda (bvar u) u)}</functionDefinition>",
            "<compartment id='c' size='1'/>",
            "<species id='S' compartment='c' initialAmount='1'/>",
            "<parameter id='x' value='1'/><parameter id='gamma' value='1'/>",
            &reaction("r", &["S"], &[], "{x}"),
        ]);
        let error = refusal(&text);
        assert!(error.kind() == kind && error.to_string().contains(words), "{error}");
        assert!(kind == Duplicate || error.location().unwrap().line == 2, "{error}");
    }
}

#[test]
fn packages_and_document_types_are_refused_by_name() {
    let package = |name: &str, required: bool| {
        let uri = format!("http://www.sbml.org/sbml/level3/version1/{name}/version1");
        let text = document(&["<reaction id='r'/>"]);
        read(&text.replace(" level=", &format!(" xmlns:p='{uri}' p:required='{required}' level=")))
    };
    for (name, required) in [("comp", true), ("qual", true), ("fbc", false)] {
        let error = package(name, required).unwrap_err();
        assert_eq!(error.kind(), ErrorKind::Unsupported);
        assert!(error.message().contains(&format!("`{name}`")), "{error}");
    }
    assert!(package("layout", false).is_ok());
    let entities = format!("<!DOCTYPE sbml [<!ENTITY a SYSTEM 'a.txt'>]>{}", document(&[]));
    assert!(refusal(&entities).message().contains("document type"));
    assert!(refusal("<svg/>").message().contains("`svg`"));
}

#[test]
fn limits_hold() {
    let with_rule = |formula: &str, functions: &[String]| {
        let rule = format!("<assignmentRule variable='x'>{{{formula}}}</assignmentRule>");
        let elements =
            ["<parameter id='x'/>", &rule].into_iter().chain(functions.iter().map(String::as_str));
        refusal(&document(&elements.collect::<Vec<_>>())).kind()
    };
    let deep = format!("{}1{}", "(minus ".repeat(20_000), ")".repeat(20_000));
    assert_eq!(with_rule(&deep, &[]), ErrorKind::Limit(Limit::XmlDepth));
    let function = |k: usize, body: String| {
        format!("<functionDefinition id='f{k}'>{{(lambda (bvar u) {body})}}</functionDefinition>")
    };
    let chain: Vec<_> = (0..300).map(|k| function(k, format!("(@f{} u)", k + 1))).collect();
    assert_eq!(with_rule("(@f0 1)", &chain), ErrorKind::Limit(Limit::Nesting));
    assert_eq!(with_rule("(@f0 1)", &[function(0, "(@f0 u)".into())]), ErrorKind::Recursive);
    let wide = |k: usize| function(k, format!("(plus {})", format!("(@f{} u)", k + 1).repeat(10)));
    let mut doubling: Vec<_> = (0..12).map(wide).collect();
    doubling.push(function(12, format!("(plus {})", "u ".repeat(100))));
    assert_eq!(with_rule("(@f0 1)", &doubling), ErrorKind::Limit(Limit::Expansion));
    let tags = format!("<sbml>{}</sbml>", "<a/>".repeat(5_000_000));
    assert_eq!(refusal(&tags).kind(), ErrorKind::Limit(Limit::XmlMarkup));
    let prefixes: String = (0..=100).map(|k| format!(" xmlns:p{k}='u'")).collect();
    assert_eq!(refusal(&format!("<sbml{prefixes}/>")).kind(), ErrorKind::Limit(Limit::XmlPrefixes));
}

#[test]
fn what_is_missing_is_warned_of() {
    let model = model(&[
        "<compartment id='c'/>",
        "<species id='S' compartment='c'/>",
        "<parameter id='k'/>",
        "<reaction id='r'/>",
        "<constraint>{<true/>}</constraint>",
    ]);
    let lines: Vec<_> = model.warnings().iter().map(|warning| warning.location.line).collect();
    assert_eq!(lines, [2, 3, 4, 5, 6]);
}

#[test]
fn any_way_of_saving_a_file_reads_the_same() {
    let text = SAMPLE.replace("<model ", "<!-- caf\u{e9} --><model ");
    let utf16 = |bytes: fn(u16) -> [u8; 2]| {
        format!("\u{feff}{text}").encode_utf16().flat_map(bytes).collect()
    };
    let prefixed = text.split_inclusive('<').map(|piece| piece.to_owned()).reduce(|done, piece| {
        match piece.strip_prefix('/') {
            Some(closing) => format!("{done}/s:{closing}"),
            None if piece.starts_with(char::is_alphabetic) => format!("{done}s:{piece}"),
            None => done + &piece,
        }
    });
    let variants: [Vec<u8>; 7] = [
        format!("\u{feff}\n  {text}").into(),
        utf16(u16::to_le_bytes),
        utf16(u16::to_be_bytes),
        text.replace("UTF-8", "ISO-8859-1").chars().map(|c| c as u8).collect(),
        text.replace('\n', "\r\n").into(),
        text.replace('\n', "\r").into(),
        prefixed.unwrap().replace("xmlns=", "xmlns:s=").into(),
    ];
    for bytes in variants {
        // Substrate, complex and product add up to the first amount and the dose.
        let values = table(&read(&decode(&bytes)).unwrap(), "S ES P", &[15.0]);
        assert_close(&[values.iter().sum()], &[15.0]);
    }
}

#[test]
fn a_damaged_file_is_refused_in_place_or_runs() {
    let lines: Vec<_> = SAMPLE.split_inclusive('\n').collect();
    let values: Vec<_> = SAMPLE.split('"').skip(1).step_by(2).chain(["NaN", "-INF", ""]).collect();
    let (mut random, mut read_count) = (fastrand::Rng::with_seed(1), 0);
    for _ in 0..2000 {
        let mut damaged = lines.clone();
        if random.bool() {
            damaged[random.usize(..lines.len())] = random.choice(&lines).unwrap();
        }
        let text = damaged.concat();
        let mut pieces: Vec<_> = text.split('"').collect();
        let place = 1 + 2 * random.usize(..pieces.len() / 2);
        pieces[place] = random.choice(&values).unwrap();
        let text = pieces.join("\"");
        match read(&text) {
            Ok(model) => {
                read_count += 1;
                let _ = model.problem((0.0, 15.0)).max_steps(300).solve_with(Radau);
            }
            Err(error) => assert!(text.get(error.location().unwrap().bytes.clone()).is_some()),
        }
    }
    assert!(read_count > 50, "{read_count}");
}
