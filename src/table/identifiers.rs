//! Recognising columns that name, number or date the rows, and measure nothing.

/// Among fewer rows, measurements are often distinct and close together by chance.
const LEAST_SHUFFLED_ROWS: usize = 20;
/// Fewer rows may count upwards by chance.
const LEAST_COUNTED_ROWS: usize = 5;
/// Whole numbers below this, such as ages or years, are not dates like 20240131 or seconds since 1970.
const LEAST_DATE: f64 = 1e7;

/// The words of a name in lower case, as in `customer_id`, `Customer ID` or `customerID`.
fn words(name: &str) -> Vec<String> {
    let (mut spaced, mut was_lower) = (String::new(), false);
    for letter in name.chars() {
        spaced.extend((was_lower && letter.is_uppercase()).then_some(' '));
        spaced.push(if letter.is_alphanumeric() { letter } else { ' ' });
        was_lower = letter.is_lowercase();
    }
    spaced.split_whitespace().map(str::to_lowercase).collect()
}

fn has_word(name: &str, wanted: &[&str]) -> bool {
    words(name).iter().any(|word| wanted.contains(&word.as_str()))
}

pub fn is_named_as_id(name: &str) -> bool {
    let is_whole_name =
        ["index", "idx", "key", "row", "rowid"].contains(&words(name).concat().as_str());
    is_whole_name || has_word(name, &["id", "uuid", "guid"])
}

/// Whether whole numbers under this name are labels, whose size means nothing.
pub fn is_named_as_code(name: &str) -> bool {
    is_named_as_id(name) || has_word(name, &["zip", "zipcode", "postcode", "postal", "phone"])
}

/// Whether pandas added the column, as it saved its index.
pub fn is_saved_index(name: &str) -> bool {
    name == "Unnamed: 0" || name.starts_with("__index_level_")
}

/// Whether whole numbers, which are `ascending` once sorted, number the `n_rows` rows of a table. They
/// may be shuffled, or skip half of the numbers.
pub fn count_rows(values: &[f64], ascending: &[f64], n_rows: usize) -> bool {
    let are_distinct = ascending.windows(2).all(|pair| pair[0] < pair[1]);
    let span = ascending[ascending.len() - 1] - ascending[0] + 1.0;
    match values.len() {
        ..LEAST_COUNTED_ROWS => false,
        LEAST_COUNTED_ROWS..LEAST_SHUFFLED_ROWS => values.windows(2).all(|x| x[1] == x[0] + 1.0),
        _ => are_distinct && span <= 2.0 * n_rows as f64,
    }
}

/// Whether whole numbers, of which this is the least, are dates.
pub fn are_dates(name: &str, least: f64) -> bool {
    least >= LEAST_DATE && has_word(name, &["date", "time", "timestamp", "datetime", "at"])
}

/// Whether a text starts like 2024-01-31, 31.1.2024, 1/31/24 or 2024-01.
pub fn is_date(text: &str) -> bool {
    let start = text.split([' ', 'T']).next().unwrap_or_default();
    ['-', '/', '.'].into_iter().any(|mark| {
        let digits =
            |part: &str| if part.bytes().all(|x| x.is_ascii_digit()) { part.len() } else { 0 };
        match start.split(mark).take(4).map(digits).collect::<Vec<_>>()[..] {
            [4, 1..=2, 1..=2] | [1..=2, 1..=2, 4] => true,
            [1..=2, 1..=2, 2] => mark == '/',
            [4, 2] => mark == '-',
            _ => false,
        }
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn names_are_read_word_by_word() {
        assert!(
            ["CustomerID", "customer_id", "ID number", "Index"].map(is_named_as_id) == [true; 4]
        );
        assert!(["paid", "acid", "body mass index", "IDEAL"].map(is_named_as_id) == [false; 4]);
    }

    #[test]
    fn dates_differ_from_ranges_and_versions() {
        assert!(
            ["2024-01-31T10:00", "31.1.2024", "1/31/24 9:00", "2024-01"].map(is_date) == [true; 4]
        );
        assert!(["30-39", "1.2.10", "2024", "10.0.0.1", "12.50"].map(is_date) == [false; 5]);
    }
}
