//! The engine's messages name options as the API does. Here they are rewritten to name flags.

use super::options::flag_name;

/// After these words, what stands in backticks is a name from the user's data, whatever it looks like.
const BEFORE_DATA: [&str; 6] = ["names ", "column ", "field ", "are ", "for ", "`: "];

/// Rewrites `` `z_factor` `` as `` `--z-factor` ``, and `crs=EPSG:n` as `--crs EPSG:n`, for each of `options`.
pub(super) fn in_flags(message: &str, options: &[String]) -> String {
    let message = message.replace("the parameter `", "`").replace("ask for a /line", "use `isoquilt line`");
    let is_word = |c: char| c.is_alphanumeric() || c == '_';
    let (mut out, mut rest, mut is_in_data) = (String::new(), message.as_str(), false);
    while let Some(start) = rest.find(is_word) {
        let (before, from_word) = rest.split_at(start);
        let (word, after) = from_word.split_at(from_word.find(|c| !is_word(c)).unwrap_or(from_word.len()));
        out += before;
        if let Some(lead) = out.strip_suffix('`') {
            is_in_data =
                BEFORE_DATA.iter().any(|words| lead.ends_with(words)) || is_in_data && lead.ends_with("`, ");
        }
        let is_quoted = out.ends_with('`') && after.starts_with('`') && !is_in_data;
        let is_assigned = after.starts_with('=') && !out.ends_with(['+', '-']);
        rest = after;
        if !(is_quoted || is_assigned) || options.iter().all(|option| option != word) {
            out += word;
            continue;
        }
        out += &format!("--{}", flag_name(word));
        if is_assigned {
            rest = &after[1..];
            out.extend(rest.starts_with(|c| is_word(c) || c == '-' || c == '*').then_some(' '));
        }
    }
    out + rest
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn options_become_flags_and_the_names_of_columns_stay() {
        let options = ["crs", "z_factor", "format", "values", "sigma", "dtype"].map(String::from);
        for (message, expected) in [
            ("the parameter `z_factor` is wrong", "`--z-factor` is wrong"),
            ("`dtype` is for `format=npy`", "`--dtype` is for `--format npy`"),
            (
                "name one with crs=EPSG:n, or leave out crs=.",
                "name one with --crs EPSG:n, or leave out --crs.",
            ),
            ("give `crs=` a value", "give `--crs` a value"),
            (
                "`values` names `crs`, but the columns are `z`, `sigma`",
                "`--values` names `crs`, but the columns are `z`, `sigma`",
            ),
            ("say which in `values`: `sigma`, `crs`", "say which in `--values`: `sigma`, `crs`"),
            ("the format of `größe`", "the format of `größe`"),
        ] {
            assert_eq!(in_flags(message, &options), expected);
        }
    }
}
