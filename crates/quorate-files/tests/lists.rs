//! One list, saved in many ways.
#![cfg(feature = "lists")]

use quorate_coin::lottery::{LotteryError, TextProblem};
use quorate_files::{FileError, LineProblem, List, ListOptions, tidy_id};

const ENTRIES: [&str; 4] = ["érable", "Sage, common", "\"Moss\" rose", "007"];
const PLAIN: &str = "érable\nSage, common\n\"Moss\" rose\n007\n";

fn options(column: Option<usize>, skip_header: bool) -> ListOptions {
    let mut options = ListOptions::default();
    (options.column, options.skip_header) = (column, skip_header);
    options
}

fn read(bytes: impl AsRef<[u8]>, options: &ListOptions) -> Result<Vec<String>, FileError> {
    List::parse(bytes.as_ref(), options).map(|list| list.entries().as_slice().to_vec())
}

#[test]
fn encodings_and_line_ends_read_alike() {
    for mark in ["", "\u{feff}"] {
        for end in ["\n", "\r\n", "\r", "\r\r\n", " \u{a0}\n\n\t\n "] {
            let text = format!("{mark}{}", PLAIN.replace('\n', end));
            let wide = |order: fn(u16) -> [u8; 2]| text.encode_utf16().flat_map(order).collect();
            let decomposed = text.replace('é', "e\u{301}").into_bytes();
            for file in [wide(u16::to_le_bytes), wide(u16::to_be_bytes), decomposed] {
                assert_eq!(read(file, &ListOptions::default()).unwrap(), ENTRIES, "{text:?}");
            }
        }
    }
}

#[test]
fn exports_of_one_column_read_alike() {
    let cells = ["érable", "\"Sage, common\"", "\"\"\"Moss\"\" rose\"", "\"007\""];
    for (start, before, after) in [
        ("", "", ""),
        ("\"\"\n", "", ",,"),
        (";;\n", "", ";"),
        ("", "", "\t\t"),
        ("", "", ",\"\",\"\""),
        ("\"\";\"\"\n", "\"\";", ""),
        ("sep=;\n", "", ";"),
        ("\"sep=|\"\n||\n", "", "|"),
        (",,\n", ",", ","),
    ] {
        let file =
            start.to_owned() + &cells.map(|cell| format!("{before}{cell}{after}\n")).concat();
        assert_eq!(read(&file, &ListOptions::default()).unwrap(), ENTRIES, "{file:?}");
    }
    assert_eq!(read(format!("\nname\n{PLAIN}"), &options(None, true)).unwrap(), ENTRIES);
    assert_eq!(read(";-)\nfern", &ListOptions::default()).unwrap(), [";-)", "fern"]);
}

#[test]
fn a_column_of_a_table_reads_alike() {
    let table =
        "n|name|note\n1|érable|\"two\nlines\"\n||\n2| \"Sage, common\" \n3|\"Moss\" rose|\n4|007|";
    for separator in [",", ";", "\t"] {
        assert_eq!(read(table.replace('|', separator), &options(Some(2), true)).unwrap(), ENTRIES);
    }
    assert_eq!(read(format!("sep=|\n{table}"), &options(Some(2), true)).unwrap(), ENTRIES);
}

#[test]
fn a_code_page_is_read_only_on_request() {
    let (file, mut options) = (b"fern\r\n\xe9rable \x80\x9f\r\n", ListOptions::default());
    let refusal = |line, problem| Err(FileError::Line { line, problem });
    assert_eq!(read(file, &options), refusal(2, LineProblem::NotUtf8));
    options.windows_1252 = true;
    assert_eq!(read(file, &options).unwrap(), ["fern", "érable €Ÿ"]);
    assert_eq!(read(PLAIN, &options).unwrap(), ENTRIES);
    assert_eq!(read(b"\x81", &options), refusal(1, LineProblem::NotWindows1252(0x81)));
}

#[test]
fn what_is_unclear_is_refused_with_its_line() {
    use LineProblem::*;
    let (long, wide) = ("x".repeat(1025), ",".repeat(20_000));
    for (file, column, line, problem) in [
        ("fern\n\"two\nlines\"", None, 2, UnclosedQuote),
        ("fern\t1", None, 1, SeveralColumns),
        ("\"fern\",1", None, 1, SeveralColumns),
        ("1,\"fern\"", None, 1, SeveralColumns),
        ("sep=;\n\nfern;1", None, 3, SeveralColumns),
        ("fern\r\rmo\x1bss", None, 3, Entry(TextProblem::Control('\x1b'))),
        (&long, None, 1, Entry(TextProblem::TooLong { limit: 1024 })),
        ("Sage, common;1", Some(1), 1, UnclearSeparator),
        ("\"a\nb\",fern\nc,", Some(2), 3, EmptyCell(2)),
        ("title\nfern;1", Some(1), 2, WiderThanFirstRow { expected: 1, found: 2 }),
        (&wide, Some(1), 1, TooManyColumns(16_384)),
    ] {
        assert_eq!(read(file, &options(column, false)), Err(FileError::Line { line, problem }));
    }
    let refusal = |file: &[u8]| read(file, &ListOptions::default()).unwrap_err();
    assert_eq!(refusal(b" \n,,\n"), LotteryError::NoEntries.into());
    assert_eq!(refusal(b"PK\x03\x04"), FileError::Workbook);
    assert_eq!(refusal(b"\x00\x4e\n\x00"), FileError::NotText);
    assert!(matches!(refusal(&vec![0; List::MAX_BYTES + 1]), FileError::TooLarge { .. }));
    assert!(read("fern", &options(Some(0), false)).is_err());
}

#[test]
fn repeats_stay_and_are_pointed_out() {
    let file = "érable\nfern\n\nmoss\n\"fern\"\ne\u{301}rable\nFern\nfern ";
    let list = List::parse(file.as_bytes(), &ListOptions::default()).unwrap();
    let repeats: Vec<_> = list.repeats().iter().map(|it| (&*it.entry, &*it.lines)).collect();
    assert_eq!(repeats, [("érable", &[1, 6][..]), ("fern", &[2, 5, 8])]);
    assert_eq!(list.entries().len(), 7);
}

#[test]
fn ids_are_tidied_like_entries() {
    assert_eq!(tidy_id("\u{feff} e\u{301}te\u{301} 1\r\n"), "été 1");
}

#[test]
fn a_million_lines_are_read() {
    let file: String = (0..1_000_000).map(|n| format!("entry-{}\r\n", n % 999_999)).collect();
    let list = List::parse(file.as_bytes(), &ListOptions::default()).unwrap();
    assert_eq!(list.entries().len(), 1_000_000);
    assert_eq!(list.repeats()[0].lines, [1, 1_000_000]);
}

#[test]
fn a_table_or_a_heading_is_doubted() {
    let doubt = |text: &str, column| {
        let mut options = ListOptions::default();
        options.column = column;
        List::parse(text.as_bytes(), &options).unwrap().check().err().map(|it| it.to_string())
    };
    for table in ["a,5\nb,1", "a;x\nb;y", "a, 5\nb, 1", "a|x\nb|y", "Title\na,b\nc,d\ne,f"] {
        assert!(doubt(table, None).is_some_and(|it| it.contains("looks like a table")), "{table}");
    }
    for (headed, column) in
        [("E-mail\na\nb", None), ("who\na@x\nb@x\nc@x", None), ("who,many\na,1\nb,2", Some(1))]
    {
        assert!(doubt(headed, column).is_some_and(|it| it.contains("heading")), "{headed}");
    }
    for odd in [
        "Ada  2\nBo   1",
        "a\nb\nTotal",
        "# Raffle\na\nb",
        "[\n\"a\"\n]",
        "Your name\na",
        "a\nName\nb",
    ] {
        assert!(doubt(odd, None).is_some(), "{odd}");
    }
    for plain in
        ["Sage, common\nBirch, silver", "a,b\nc\nd", "name", "1\n2\n3\n4", "\"a,5\"\n\"b,1\""]
    {
        assert_eq!(doubt(plain, None), None, "{plain}");
    }
}

#[test]
fn weights_are_whole_numbers() {
    let mut options = ListOptions::default();
    options.weights = Some(2);
    let read = |text: &str| {
        List::parse(text.as_bytes(), &options)
            .map(|it| (it.entries().len(), it.entries().tickets()))
    };
    assert_eq!(read("a; 5 \nb;0\nc;2,00\nd;\"1.0\""), Ok((3, 8)));
    for weight in ["1.000", "\"1,000\"", "1.5", "-1", "", "five"] {
        assert!(
            read(&format!("a;1\nb;{weight}")).unwrap_err().to_string().starts_with("line 2"),
            "{weight}"
        );
    }
}

#[test]
fn lookalikes_are_pointed_out() {
    let text = "oak\nash\noak\n\u{43e}ak\nfir\nＡＳＨ\nel\u{ad}m\nelm\nélm";
    let mut options = ListOptions::default();
    for distinct in [false, true] {
        options.rules.distinct = distinct;
        let groups = List::parse(text.as_bytes(), &options).unwrap().lookalikes();
        let lines: Vec<Vec<_>> =
            groups.iter().map(|it| it.spellings.iter().map(|it| it.0).collect()).collect();
        assert_eq!(lines, [[1, 4], [2, 6], [7, 8]]);
    }
}
