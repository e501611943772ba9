//! Errors, and other text, as they are shown to a user.

/// Users' text cannot steer the terminal.
pub(crate) fn tame(text: &str) -> String {
    text.replace(|c: char| c.is_control() && c != '\n', "\u{fffd}")
}

/// An error and its causes, without those that a library has already quoted in the one before.
pub(crate) fn explain(error: &anyhow::Error) -> String {
    let mut text = error.to_string();
    for cause in error.chain().skip(1).map(ToString::to_string) {
        if !text.ends_with(&cause) {
            text = format!("{text}: {cause}");
        }
    }
    tame(&text)
}
