//! Parsing, printing and refusing specs.

use proptest::prelude::*;
use reknit::{Error, Spec};

use crate::fixture::{seeded, sweep};

#[test]
fn specs_print_with_their_defaults_resolved() {
    let cases = [
        ("10+4", "rs:10+4"),
        ("rs:10+4,gen=cauchy", "rs:10+4"),
        ("1+0", "rs:1+0"),
        ("10+4,gen=backblaze", "rs:10+4,gen=backblaze"),
        (" MSR : 6 + 6 , D = 10 \n", "msr:6+6,d=10"),
        ("msr:6+6", "msr:6+6,d=11"),
        ("mbr:06+6", "mbr:6+6,d=11"),
        ("hsrc:3+4", "hsrc:3+4"),
        ("clay:10+4", "clay:10+4"),
        ("lrc:12+4", "lrc:12+4,groups=2"),
        ("less:10+4", "less:10+4,sub-blocks=4"),
        ("less:13+4", "less:13+4,sub-blocks=3"),
        ("less:14+4", "less:14+4,sub-blocks=2"),
        ("less:10+4,sub-blocks=2", "less:10+4,sub-blocks=2"),
    ];
    for (text, printed) in cases {
        let spec: Spec = text.parse().unwrap();
        assert_eq!(spec.to_string(), printed);
        assert_eq!(printed.parse(), Ok(spec));
    }
    assert_eq!(Spec::default().to_string(), "rs:10+4");
}

#[test]
fn malformed_specs_are_refused_with_the_part_at_fault() {
    let cases = [
        ("", "lacks DATA+PARITY"),
        ("clay", "lacks DATA+PARITY"),
        ("rs:10,4", "lacks DATA+PARITY"),
        ("raid:4+2", "\"raid\" is not one of the families rs, msr, mbr, hsrc, clay, lrc, less"),
        ("rs:-1+4", "\"-1\" is not a whole number"),
        ("rs:10++4", "\"+4\" is not a whole number"),
        ("rs:1.5+4", "\"1.5\" is not a whole number"),
        ("msr:6+6,d=", "\"\" is not a whole number"),
        ("msr:6+6,d=10,d=10", "repeats an option"),
        ("msr:6+6,groups=2", "\"groups=2\" is not d=VALUE"),
        ("clay:10+4,d=13", "clay has no options"),
        ("rs:10+4,gen=best", "unknown generator \"best\""),
        ("\x1b[2J:4+2", "\"\\u{1b}[2J\""),
    ];
    for (text, complaint) in cases {
        let message = text.parse::<Spec>().unwrap_err().to_string();
        assert!(message.contains(complaint), "{text:?}: {message}");
    }
}

#[test]
fn errors_do_not_repeat_long_text() {
    let long = "é".repeat(10_000);
    for form in ["_", "_:4+2", "_+2", "4+2,_", "4+2,gen=_", "msr:6+6,d=_", "clay:4+2,_"] {
        let message = form.replace('_', &long).parse::<Spec>().unwrap_err().to_string();
        assert!(message.len() < 300, "{form}");
    }
}

#[test]
fn specs_out_of_bounds_are_refused_with_the_rule_and_the_nearest_that_works() {
    let cases = [
        ("0+4", "at least one data shard", "rs:1+4"),
        ("256+1", "at most 256 shards", "rs:255+1"),
        ("257+0", "at most 256 shards", "rs:256+0"),
        ("lrc:4+0", "only rs can do without parity", "lrc:4+1,groups=1"),
        ("mbr:4+0", "only rs can do without parity", "mbr:4+1,d=4"),
        ("250+7", "at most 256 shards", "rs:250+6"),
        ("10+99999999999999999999999", "at most 256 shards", "rs:10+246"),
        ("msr:1+3", "at least 2 data shards", "msr:2+3,d=3"),
        ("msr:6+6,d=9", "2k-2 <= d <= k+m-1", "msr:6+6,d=10"),
        ("msr:6+6,d=12", "2k-2 <= d <= k+m-1", "msr:6+6,d=11"),
        ("msr:10+4", "2k-2 <= d <= k+m-1", "msr:10+9,d=18"),
        ("msr:2+200", "to fit the field", "msr:2+200,d=56"),
        ("msr:40+110", "4096 sub-blocks", "msr:40+110,d=141"),
        ("mbr:6+6,d=5", "k <= d <= k+m-1", "mbr:6+6,d=6"),
        ("mbr:50+100", "4096 sub-blocks", "mbr:50+100,d=106"),
        ("hsrc:3+5", "k+m = 2^t-1", "hsrc:3+4"),
        ("hsrc:4+3", "2 <= k <= t", "hsrc:3+4"),
        ("clay:10+1", "at least 2 parity shards", "clay:10+2"),
        ("clay:21+4", "4096 sub-blocks", "clay:20+4"),
        ("lrc:12+1", "groups <= min(k, m)", "lrc:12+1,groups=1"),
        ("lrc:12+4,groups=0", "1 <= groups", "lrc:12+4,groups=1"),
        ("less:10+1", "m = 2, 3 or 4", "less:10+2,sub-blocks=2"),
        ("less:10+6", "m = 2, 3 or 4", "less:10+4,sub-blocks=4"),
        ("less:126+2", "at most 127, 44 or 23", "less:125+2,sub-blocks=2"),
        ("less:20+4", "at most 127, 44 or 23", "less:20+3,sub-blocks=3"),
        ("less:13+4,sub-blocks=4", "4 up to 12+4", "less:13+4,sub-blocks=3"),
        ("less:6+3,sub-blocks=1", "has 2 sub-blocks", "less:6+3,sub-blocks=2"),
    ];
    for (text, broken, works) in cases {
        let Err(Error::UnsupportedSpec { rule, nearest }) = text.parse::<Spec>() else {
            panic!("{text} is out of bounds");
        };
        assert!(rule.contains(broken), "{text}: {rule}");
        assert_eq!(nearest.to_string(), works, "{text}");
    }
}

#[test]
fn product_matrix_specs_are_accepted_for_exactly_their_range_of_d() {
    for (k, m) in sweep((2..12).flat_map(|k| (1..14).map(move |m| (k, m)))) {
        for d in 0..=k + m {
            let accepts = |family| format!("{family}:{k}+{m},d={d}").parse::<Spec>().is_ok();
            assert_eq!(accepts("msr"), 2 * k - 2 <= d && d < k + m, "{k}+{m},d={d}");
            assert_eq!(accepts("mbr"), k <= d && d < k + m, "{k}+{m},d={d}");
        }
    }
}

#[test]
fn all_lists_exactly_the_specs_that_parse() {
    for (k, m) in [(0, 2), (3, 0), (1, 1), (3, 4), (6, 6), (10, 4), (14, 4)] {
        let forms = "rs:# msr:#,d=_ mbr:#,d=_ hsrc:# clay:# lrc:#,groups=_ less:#,sub-blocks=_";
        let forms = forms.replace('#', &format!("{k}+{m}"));
        let with_options =
            |form: &str| Vec::from_iter((0..20).map(|n| form.replace('_', &n.to_string())));
        let texts = forms.split(' ').flat_map(with_options);
        let mut parsed: Vec<Spec> = texts.filter_map(|text| text.parse().ok()).collect();
        parsed.dedup();
        assert_eq!(Spec::all(k, m).collect::<Vec<_>>(), parsed);
    }
    assert_eq!(Spec::all(usize::MAX, usize::MAX).count(), 0);
}

const COUNT: &str = "([0-9]{1,3}|[0-9]{1,25})";

proptest! {
    #![proptest_config(seeded(500))]

    #[test]
    fn any_counts_give_a_spec_or_suggest_one(
        form in "(rs:k\\+m|m[sb]r:k\\+m(,d=_)?|hsrc:k\\+m|clay:k\\+m|lrc:k\\+m,groups=_|less:k\\+m(,sub-blocks=_)?)",
        k in COUNT,
        m in COUNT,
        option in COUNT,
    ) {
        let text = form.replace("k+m", &format!("{k}+{m}")).replace('_', &option);
        let (Ok(spec) | Err(Error::UnsupportedSpec { nearest: spec, .. })) = text.parse() else {
            panic!("{text} is well formed");
        };
        prop_assert!(text.starts_with(&spec.family().to_string()));
        prop_assert_eq!(spec.to_string().parse(), Ok(spec));
    }

    #[test]
    fn any_text_is_parsed_or_refused_printably(text in "(rs|msr|gen=|d=|[0-9:+,= ]|(?s:.)){0,12}") {
        match text.parse::<Spec>() {
            Ok(spec) => prop_assert_eq!(spec.to_string().parse(), Ok(spec)),
            Err(error) => prop_assert!(!error.to_string().contains(char::is_control)),
        }
    }
}
