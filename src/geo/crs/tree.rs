//! The syntax of well-known text: `KEYWORD["text", 1.5, INNER[…]]`.

/// Deeper than any CRS, in which a unit's identifier is at depth 7 or so.
const MAX_DEPTH: usize = 16;

/// Longer than any CRS, remarks and all.
const MAX_BYTES: usize = 64 << 10;

#[derive(Debug, Default)]
pub(super) struct WktNode<'a> {
    pub keyword: String,
    /// Texts, numbers and bare words, in order.
    pub values: Vec<&'a str>,
    pub children: Vec<WktNode<'a>>,
}

impl<'a> WktNode<'a> {
    /// The first node of `text`. ESRI writes a vertical system as a second one.
    pub fn parse(text: &'a str) -> Option<Self> {
        let (keyword, rest) = text.split_once(['[', '(']).filter(|_| text.len() <= MAX_BYTES)?;
        Some(Self::open(keyword, rest, 0)?.0)
    }

    /// Reads from after an opening bracket, and gives what follows the closing one.
    fn open(keyword: &str, mut rest: &'a str, depth: usize) -> Option<(Self, &'a str)> {
        let mut node = Self { keyword: keyword.trim().to_ascii_uppercase(), ..Self::default() };
        loop {
            rest = rest.trim_start_matches(|c: char| c == ',' || c.is_whitespace());
            if let Some(after) = rest.strip_prefix([']', ')']) {
                return Some((node, after));
            }
            if let Some(quoted) = rest.strip_prefix('"') {
                // Two quotes together are one in the text.
                let mut end = quoted.find('"')?;
                while quoted[end + 1..].starts_with('"') {
                    end += 2 + quoted[end + 2..].find('"')?;
                }
                node.values.push(&quoted[..end]);
                rest = &quoted[end + 1..];
                continue;
            }
            let (word, after) = rest.split_at(rest.find(['[', '(', ']', ')', ','])?);
            rest = match after.strip_prefix(['[', '(']) {
                Some(_) if depth == MAX_DEPTH => return None,
                Some(inside) => {
                    let (child, after) = Self::open(word, inside, depth + 1)?;
                    node.children.push(child);
                    after
                }
                None => {
                    node.values.push(word.trim());
                    after
                }
            };
        }
    }

    pub fn is(&self, keywords: &[&str]) -> bool {
        keywords.contains(&self.keyword.as_str())
    }

    pub fn child(&self, keywords: &[&str]) -> Option<&Self> {
        self.children.iter().find(|child| child.is(keywords))
    }

    /// This node or the first below it, at any depth.
    pub fn find(&self, keywords: &[&str]) -> Option<&Self> {
        if self.is(keywords) {
            Some(self)
        } else {
            self.children.iter().find_map(|child| child.find(keywords))
        }
    }

    pub fn name(&self) -> &'a str {
        self.values.first().copied().unwrap_or_default()
    }

    pub fn number(&self, index: usize) -> Option<f64> {
        self.values.get(index)?.parse().ok()
    }

    pub fn epsg(&self) -> Option<u32> {
        let is_epsg = |id: &&Self| id.is(&["AUTHORITY", "ID"]) && id.name().eq_ignore_ascii_case("epsg");
        self.children.iter().find(is_epsg)?.values.get(1)?.parse().ok()
    }
}

/// A name without what its spellings differ by: case, spaces and punctuation.
pub(super) fn folded(name: &str) -> String {
    name.chars().filter(char::is_ascii_alphanumeric).map(|c| c.to_ascii_lowercase()).collect()
}
