//! Keeps the user's text from being run when a CSV file is opened.

/// Whether a spreadsheet takes this cell for a formula, unless an apostrophe comes first.
pub fn starts_like_a_formula(text: &str) -> bool {
    text.starts_with(['=', '+', '-', '@', '\t', '\r'])
}
