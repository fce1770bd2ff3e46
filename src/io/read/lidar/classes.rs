//! The ASPRS classes of lidar returns.

use crate::error::{Error, Result};
use crate::io::read::fault::excerpt;

const NAMES: [(&str, &[u8]); 12] = [
    ("unclassified", &[0, 1]),
    ("ground", &[2]),
    ("vegetation", &[3, 4, 5]),
    ("building", &[6]),
    ("noise", &[7, 18]),
    ("key-point", &[8]),
    ("water", &[9]),
    ("rail", &[10]),
    ("road", &[11]),
    ("wire", &[13, 14]),
    ("bridge", &[17]),
    ("seabed", &[40]),
];

/// Whether each class is kept.
pub(super) struct Classes([bool; 256]);

impl Classes {
    pub fn ground() -> Self {
        Self(std::array::from_fn(|class| class == 2))
    }

    pub fn all_but_noise() -> Self {
        Self(std::array::from_fn(|class| class != 7 && class != 18))
    }

    /// `all`, or numbers and names with commas between.
    pub fn parse(text: &str) -> Result<Self> {
        let mut kept = [false; 256];
        for word in text.split(',').map(str::trim) {
            match (word.parse::<u8>(), NAMES.iter().find(|(name, _)| name.eq_ignore_ascii_case(word))) {
                (Ok(class), _) => kept[usize::from(class)] = true,
                (_, Some((_, classes))) => classes.iter().for_each(|&class| kept[usize::from(class)] = true),
                _ if word.eq_ignore_ascii_case("all") => kept.fill(true),
                _ => {
                    let (word, names) = (excerpt(word.as_bytes()), NAMES.map(|(name, _)| name).join(", "));
                    return Err(Error::invalid(format!(
                        "class= takes numbers up to 255, all, or {names}; not `{word}`"
                    )));
                }
            }
        }
        Ok(Self(kept))
    }

    #[inline]
    pub fn has(&self, class: u8) -> bool {
        self.0[usize::from(class)]
    }

    /// Such as "2 (ground), 12".
    pub fn describe(classes: impl Iterator<Item = u8>) -> String {
        let named = |class| match NAMES.iter().find(|(_, classes)| classes.contains(&class)) {
            Some((name, _)) => format!("{class} ({name})"),
            None => class.to_string(),
        };
        classes.map(named).reduce(|list, next| format!("{list}, {next}")).unwrap_or("none".into())
    }
}
