//! Bytes into text whose lines end in `\n`, with at most one copy.

use encoding_rs::{CoderResult, Encoding, UTF_8, UTF_16BE, UTF_16LE, WINDOWS_1252};

use lstmcert_engine::setting::ENCODING;

use crate::error::{Result, ensure, fault};

/// Without a `label`, the encoding is UTF-8 or UTF-16, and failing those Windows-1252.
pub(in crate::table) fn decode(bytes: Vec<u8>, label: Option<&str>) -> Result<String> {
    let encoding = match (label, &bytes[..]) {
        (Some(label), _) => named(label)?,
        (_, [0xff, 0xfe, ..] | [1..=255, 0, ..]) => UTF_16LE,
        (_, [0xfe, 0xff, ..] | [0, 1..=255, ..]) => UTF_16BE,
        (_, [0xef, 0xbb, 0xbf, ..]) => UTF_8,
        _ if str::from_utf8(&bytes).is_ok() => UTF_8,
        _ => WINDOWS_1252,
    };
    let text = match encoding == UTF_8 {
        true => String::from_utf8(bytes).unwrap_or_else(|bad| transcode(bad.into_bytes(), UTF_8)),
        false => transcode(bytes, encoding),
    };
    let mut text = edit_ascii(text, end_lines_alike);
    text.truncate(text.trim_end_matches(['\u{1a}', '\0']).len());
    text.drain(..text.len() - text.trim_start_matches('\u{feff}').len());
    // Files that were joined each bring their own byte-order mark.
    if text.contains("\n\u{feff}") {
        text = text.replace("\n\u{feff}", "\n");
    }
    text.shrink_to_fit();
    ensure!(
        !text.contains('\0'),
        Unsupported,
        "is not a text table, a MATLAB file of version 5 to 7.3 or an .xlsx workbook; save it as \
         one of those, or name its encoding with {ENCODING}"
    );
    Ok(text)
}

fn named(label: &str) -> Result<&'static Encoding> {
    let find = |label: &str| Encoding::for_label_no_replacement(label.as_bytes());
    let label = label.to_lowercase();
    // Python's spellings, such as latin-1, utf_16, utf-8-sig and cp932.
    let usual = label.replace('_', "-").replace("-sig", "").replace("cp932", "shift_jis");
    let usual = usual.replace("cp936", "gbk");
    (find(&label).or_else(|| find(&usual)).or_else(|| find(&usual.replace('-', "")))).ok_or_else(
        || {
            fault!(
                Unsupported,
                "the encoding {label:?} is not known; some that are: utf-8, utf-16, latin1, \
                 windows-1251, shift_jis, gbk"
            )
        },
    )
}

/// Works in pieces, because the library would reserve room for the worst case.
fn transcode(bytes: Vec<u8>, encoding: &'static Encoding) -> String {
    let (mut decoder, mut rest) = (encoding.new_decoder(), &bytes[..]);
    let (mut text, mut piece) = (String::new(), String::with_capacity(1 << 16));
    loop {
        piece.clear();
        let (result, read, _) = decoder.decode_to_string(rest, &mut piece, true);
        text.push_str(&piece);
        rest = &rest[read..];
        if result == CoderResult::InputEmpty {
            return text;
        }
    }
}

/// Changes `text` in place. `edit` may touch only ASCII.
pub(super) fn edit_ascii(text: String, edit: impl FnOnce(&mut Vec<u8>)) -> String {
    let mut bytes = text.into_bytes();
    edit(&mut bytes);
    String::from_utf8(bytes).expect("only ASCII was changed")
}

fn end_lines_alike(bytes: &mut Vec<u8>) {
    let mut kept = 0;
    for at in 0..bytes.len() {
        if !matches!(bytes[at..], [b'\r', b'\n', ..] | [b'\r', b'\r', b'\n', ..]) {
            bytes[kept] = if bytes[at] == b'\r' { b'\n' } else { bytes[at] };
            kept += 1;
        }
    }
    bytes.truncate(kept);
}
