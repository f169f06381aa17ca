//! What cannot be read is named, and nothing panics.

use proptest::prelude::*;
use txcast_trace::{FitOptions, ReadOptions, Warmup};

use crate::layouts::compressed;
use crate::support::{columns, curve_of, layout, open, options, seeded};

#[track_caller]
fn assert_refused(bytes: impl AsRef<[u8]>, options: &ReadOptions, parts: &[&str]) {
    let message = curve_of(bytes, options).map(|curve| curve.summary().clone()).unwrap_err().to_string();
    assert!(parts.iter().all(|part| message.contains(part)), "{message}");
}

#[test]
fn a_bad_line_is_named() {
    let none = ReadOptions::default();
    assert_refused("1\n2\n\noops\n3\n", &none, &["line 4", "`oops`", "--ids text"]);
    assert_refused("1\n2\n3 4\n5\n6\n", &none, &["line 3", "`3 4`"]);
    assert_refused("1 1 0 0\n2 x 0 1\n3 1 0 2\n", &layout("arc"), &["line 2", "count of blocks `x`"]);
    assert_refused("1,5633898,2a,512\n1,5633899,2a,512\n", &layout("arc"), &["line 1", "1 field"]);
    assert_refused("1 1 0 0\n2 -1 0 1\n", &layout("arc"), &["line 2", "`-1`"]);
    assert_refused("0,1,512,r,0\n0,1,512,x,0\n", &layout("spc"), &["line 2", "operation `x`"]);
    assert_refused("t,block\n1,5\n2,6\nTotal,11\n", &columns("block"), &["line 4", "totals"]);
    assert_refused("lbn\nabout 5\n6\n7\n8\n", &none, &["line 2"]);
    assert_refused("NaN\n6\n7\n8\n", &none, &["line 1"]);
    for bad in ["NaN,1", "#REF!,1", ",1", "1.5,1", "7", "7,1,2", "\"7,1", "Total,3"] {
        assert_refused(format!("block,t\n{bad}\n1,1\n2,1\n3,1\n"), &columns("block"), &["line 2"]);
        assert_refused(format!("block,t\n1,1\n2,1\n3,1\n{bad}\n"), &columns("1"), &["line 5"]);
    }
}

#[test]
fn bad_lines_are_skipped_only_on_request_and_then_counted() {
    let text = "1\n".repeat(30) + "oops\n2\n?\n";
    let curve = curve_of(text, &options(|options| options.skip_bad_lines = true)).unwrap();
    assert_eq!(curve.summary().references, 31);
    assert!(curve.summary().reading.warnings[0].message.starts_with("2 bad lines skipped, first line 31"));
}

#[test]
fn a_cut_off_file_is_named() {
    assert_refused("t,block,size\n1,5,512\n2,6,512\n3,7", &columns("block"), &["line 4", "cut off"]);
    assert_refused("1 1 0 0\n2 1 0 1\n3 1", &layout("arc"), &["line 3", "cut off"]);
    assert_refused([1; 10], &layout("u32be"), &["cut off", "record 3"]);
    assert_refused(b"\xff\xfe1\0\n\x002", &ReadOptions::default(), &["cut off", "UTF-16"]);
    for (format, bytes) in compressed("1\n22\n333\n".repeat(50).as_bytes()) {
        for length in 6..bytes.len() {
            assert_refused(&bytes[..length], &ReadOptions::default(), &["cut off", format]);
        }
    }
}

#[test]
fn what_is_ambiguous_asks_for_the_flag() {
    let none = ReadOptions::default();
    assert_refused("time,lbn\n1,5\n", &none, &["--column", "1 `time`, 2 `lbn`"]);
    assert_refused("1 1 0 0\n2 1 0 1\n", &none, &["--column", "--layout arc"]);
    assert_refused("time,lbn\n1,5\n", &columns("block"), &["`block`", "`lbn`"]);
    assert_refused("time,lbn\n1,5\n", &columns("0"), &["count from 1"]);
    assert_refused("a,a\n1,5\n", &columns("a"), &["several columns", "number"]);
    assert_refused("1,5\n", &options(|options| options.offset_column = Some("1".into())), &["--block-size"]);
    for bytes in [2, 4, 8] {
        for spread in [1, 0x9e37_79b9_7f4a_7c15u64] {
            let records = (1..500u64).flat_map(|id| id.wrapping_mul(spread).to_le_bytes()[..bytes].to_vec());
            assert_refused(records.collect::<Vec<_>>(), &none, &["--layout"]);
        }
    }
}

#[test]
fn what_is_no_trace_says_what_it_is() {
    let none = ReadOptions::default();
    assert_refused("", &none, &["empty"]);
    assert_refused("\n*\n# nothing\n", &none, &["no references"]);
    assert_refused("time,block\n", &columns("block"), &["no references"]);
    assert_refused("BZh91AY&SY", &none, &["bzip2 -dc"]);
    assert_refused("PK\x03\x04", &none, &["zip"]);
}

#[test]
fn past_a_limit_a_trace_is_refused_at_once() {
    assert_refused("7".repeat(3 << 20), &ReadOptions::default(), &["line 1", "1 MB"]);
    assert_refused("1 99999999999 0 0\n", &layout("arc"), &["line 1", "limit"]);
    assert_refused("18446744073709551615 2 0 0\n", &layout("arc"), &["line 1", "2^64"]);
    assert_refused("0,18446744073709551615,512,r,0\n", &layout("spc"), &["line 1", "2^64"]);
}

fn pieces() -> impl Strategy<Value = Vec<u8>> {
    const PIECES: [&[u8]; 36] = [
        b"0",
        b"1",
        b"2",
        b"7",
        b"42",
        b"\n",
        b"\n",
        b"\n",
        b"\n",
        b"\r",
        b",",
        b",",
        b",",
        b";",
        b"\t",
        b" ",
        b"\"",
        b"#",
        b"*",
        b"-",
        b".",
        b"e+",
        b"0x",
        b"a",
        b"r",
        b"w",
        b"block",
        b"op",
        b"sep=",
        b"\0",
        b"\xff\xfe",
        b"\xef\xbb\xbf",
        b"\xe9",
        b"18446744073709551615",
        b"\x1f\x8b\x08",
        b"0,1,512,r,0\n",
    ];
    prop::collection::vec(prop::sample::select(&PIECES), 0..40).prop_map(|pieces| pieces.concat())
}

fn any_options() -> impl Strategy<Value = ReadOptions> {
    let offsets = options(|options| {
        (options.offset_column, options.length_column) = (Some("1".into()), Some("2".into()));
        options.block_bytes = Some(1 << 20);
    });
    let layouts = ["ids", "csv", "arc", "spc", "u16le"].map(layout);
    let all = [&layouts[..], &["1", "2", "block", "1,2", "block,op"].map(columns), &[ReadOptions::default(), offsets]];
    (prop::sample::select(all.concat()), any::<Option<bool>>(), any::<bool>()).prop_map(
        |(mut options, header, skip)| {
            (options.header, options.skip_bad_lines) = (header, skip);
            options
        },
    )
}

proptest! {
    #![proptest_config(seeded(std::env::var("PROPTEST_CASES").map_or(2000, |cases| cases.parse().unwrap())))]

    #[test]
    fn any_text_gives_a_curve_or_a_message_of_one_line(bytes in pieces(), options in any_options()) {
        match curve_of(&bytes, &options) {
            Ok(curve) => prop_assert_eq!(curve.at(u64::MAX).misses, curve.summary().distinct_blocks),
            Err(error) => prop_assert!(!error.to_string().contains(char::is_control), "{error:?}"),
        }
    }
}

proptest! {
    #![proptest_config(seeded(std::env::var("PROPTEST_CASES").map_or(60, |cases| cases.parse().unwrap())))]

    #[test]
    fn any_small_trace_gives_a_profile_that_reads_back(
        rows in prop::collection::vec((0..3usize, prop_oneof![0..2u8, 0..30u8]), 1..120),
        names in prop::array::uniform3("[^\"\\x00 \t\x1a\r\n]{1,6}"),
    ) {
        let text: String = rows.iter().map(|&(file, block)| format!("\"{}\",{block}\n", names[file])).collect();
        let mut options = columns("1,2");
        (options.header, options.delimiter, options.encoding) = (Some(false), Some(b','), Some("utf-8".into()));
        let fit = txcast_trace::fit(open(&text, &options).unwrap(), &FitOptions::default(), &|| {}).unwrap();
        prop_assert_eq!(txcast_spec::profile::Profile::parse("profile", &fit.profile.to_yaml()), Ok(fit.profile));
        let misfits = fit.errors.iter().flat_map(|errors| &errors.models).flat_map(|model| [model.lru, model.random]);
        prop_assert!(misfits.flatten().all(|misfit| (0.0..=1.0).contains(&misfit.worst)));
        let sampled = txcast_trace::sampled_curve(open(&text, &options).unwrap(), Warmup::default(), 100).unwrap();
        prop_assert_eq!(sampled.summary().distinct_blocks, fit.summary.distinct_blocks);
    }
}
