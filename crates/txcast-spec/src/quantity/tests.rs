use super::*;

#[test]
fn counts_are_read_in_every_spelling() {
    for text in ["1000000", "1_000_000", "1e6", "1E+6", "1M", "1 m", "1000K", "1,000,000", "1 000 000", "1 million"] {
        assert_eq!(parse_count(text), Ok(Count(1e6)), "{text}");
    }
    assert_eq!(parse_count("1.1K"), Ok(Count(1100.0)));
}

#[test]
fn sizes_are_powers_of_1024_in_any_letter_case() {
    for text in ["128MB", "128 MiB", "128mb", "128M", "131072kB", "0.125GB", "16384 blocks", "16384 Pages"] {
        assert_eq!(parse_size(text).map(|size| size.blocks(8192)), Ok(16_384), "{text}");
    }
    assert_eq!(parse_size("3K blocks"), Ok(Size::Blocks(3000.0)));
    assert_eq!(parse_size("512 B"), Ok(Size::Bytes(512.0)));
}

#[test]
fn times_and_rates_are_turned_into_seconds() {
    for (text, seconds) in [("25ms", 0.025), ("80us", 8e-5), ("80µS", 8e-5), ("2min", 120.0), ("24H", 86_400.0)] {
        assert_eq!(parse_duration(text), Ok(Duration(Seconds(seconds))), "{text}");
    }
    for text in ["10/s", "600/min", "10 TPS", "36K/h", "10 per second", "10 / s", "600 tpm"] {
        assert_eq!(parse_rate(text), Ok(Rate(PerSecond(10.0))), "{text}");
    }
    assert_eq!(parse_cpu_cost("20K instructions"), Ok(CpuCost::Instructions(20_000.0)));
}

#[test]
fn what_is_ambiguous_is_refused_with_its_cause() {
    assert!(parse_size("4096").unwrap_err().contains("4096 blocks"));
    assert!(parse_size("1,5GB").unwrap_err().contains("comma"));
    assert!(parse_count("1,500").unwrap_err().contains("comma"));
    assert!(parse_count("1.000,5").unwrap_err().contains("comma"));
    assert!(parse_count("12 34").unwrap_err().contains("not a count"));
    assert!(parse_duration("5m").unwrap_err().contains("unit of time"));
    assert!(parse_size("-1GB").unwrap_err().contains("negative"));
    assert!(parse_chance("30").unwrap_err().contains("100%"));
    assert!(parse_count("1e400").is_err() && parse_count("NaN").is_err() && parse_count("").is_err());
}

#[test]
fn percentages_must_make_a_whole_and_plain_numbers_need_not() {
    use Share::{Percent, Relative};
    assert_eq!(normalize_shares(&[Relative(1.0), Relative(3.0)]), Ok(vec![0.25, 0.75]));
    assert_eq!(normalize_shares(&[Percent(100.0), Relative(0.0)]), Ok(vec![1.0, 0.0]));
    assert!(normalize_shares(&[Percent(33.3); 3]).is_ok());
    assert!(normalize_shares(&[Percent(70.0), Percent(20.0)]).unwrap_err().contains("90%"));
    assert!(normalize_shares(&[Percent(70.0), Relative(30.0)]).unwrap_err().contains("mix"));
}
