//! `NAME.003.rk`, as the command calls its files.

pub(crate) fn of_shard(name: &str, shard: usize) -> String {
    format!("{name}.{shard:03}.rk")
}

/// For when the usual name is taken by another shard. Attempts count from 2.
pub(crate) fn of_spare(name: &str, shard: usize, attempt: usize) -> String {
    format!("{name}.{shard:03}-{attempt}.rk")
}

/// Whether a key is that of a shard: of the input called `name`, or of any.
pub(crate) fn is_shard(key: &str, name: Option<&str>) -> bool {
    let last = key.rsplit('/').next().unwrap_or(key);
    let Some(numbered) = last.strip_suffix(".rk") else { return false };
    let is_number = |text: &str| text.bytes().all(|c| c.is_ascii_digit() || c == b'-');
    name.is_none_or(|name| {
        numbered.rsplit_once('.').is_some_and(|(own, number)| own == name && is_number(number))
    })
}
