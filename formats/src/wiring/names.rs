//! What people's names for layers and arrays suggest.

/// The words of a name, in lower case: `fcIn_2` has `fc` and `in`.
pub(crate) fn words(name: &str) -> Vec<String> {
    let letters: Vec<char> = name.chars().collect();
    let is_within_word = |a: &char, b: &char| {
        a.is_alphabetic() && b.is_alphabetic() && !(a.is_lowercase() && b.is_uppercase())
    };
    let words = letters.chunk_by(is_within_word).filter(|word| word[0].is_alphabetic());
    words.map(|word| word.iter().flat_map(|letter| letter.to_lowercase()).collect()).collect()
}

/// Whether `name` has one of the words in `list`.
pub(super) fn mentions(name: &str, list: &str) -> bool {
    words(name).iter().any(|word| list.split_whitespace().any(|known| known == word))
}

/// `name` with each run of digits as `#`, and those numbers.
pub(super) fn numbered(name: &str) -> (String, Vec<u64>) {
    let runs = name.as_bytes().chunk_by(|a, b| a.is_ascii_digit() == b.is_ascii_digit());
    let (mut stem, mut numbers) = (String::new(), Vec::new());
    for run in runs.map(String::from_utf8_lossy) {
        match run.parse() {
            Ok(number) => {
                stem.push('#');
                numbers.push(number);
            }
            Err(_) => stem.push_str(&run),
        }
    }
    (stem, numbers)
}

/// An end of the network.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum End {
    Input,
    Output,
}

impl End {
    /// The end that `name` points to, if just one.
    pub(super) fn named_by(name: &str) -> Option<Self> {
        const INPUT: &str = "in inp input inputs x u feat feature features emb embed embedding \
            enc encoder pre front";
        const OUTPUT: &str = "out output outputs y target targets label head readout dec decoder \
            final last post pred predict predictor regressor classifier";
        match (mentions(name, INPUT), mentions(name, OUTPUT)) {
            (true, false) => Some(Self::Input),
            (false, true) => Some(Self::Output),
            _ => None,
        }
    }
}
