//! A study's metrics and keys, as the titles of charts and axes.

/// A metric in words: `latency_s.p95` is "Latency, 95th percentile".
pub fn metric_title(metric: &str) -> String {
    let words: Vec<_> = metric.splitn(2, '/').map(in_words).collect();
    let mut title = words.join(" divided by ");
    if let Some(first) = title.get_mut(..1) {
        first.make_ascii_uppercase();
    }
    title
}

fn in_words(metric: &str) -> String {
    match metric.split('.').collect::<Vec<_>>()[..] {
        ["bundles" | "bytes", what] => metric.replace(&format!(".{what}"), &format!(" {}", spaced(what))),
        ["dropped_by_reason", reason] => format!("bundles dropped: {}", spaced(reason)),
        ["beyond_any_router"] => "bundles that no router could deliver".to_owned(),
        ["undeliverable"] => "bundles with no route in the plan".to_owned(),
        ["loops"] => "bundles that came back to a node".to_owned(),
        ["linking_s", "count"] => "calls answered".to_owned(),
        ["statistics", ref rest @ ..] => in_words(&rest.join(".")),
        ref parts => {
            let mut words = String::new();
            for part in parts {
                let joint = if part.parse::<u64>().is_ok() { " " } else { ", " };
                words += if words.is_empty() { "" } else { joint };
                words += &spaced(part);
            }
            words
        }
    }
}

/// One part of a name in words, without its unit, which the axis has.
fn spaced(name: &str) -> String {
    match name.strip_suffix("_s").or(name.strip_suffix("_bps")).unwrap_or(name) {
        "p50" => "median".to_owned(),
        "p95" => "95th percentile".to_owned(),
        "max" => "maximum".to_owned(),
        "linking" => "time to link".to_owned(),
        "mttf" => "mean time to failure".to_owned(),
        "mttr" => "mean time to repair".to_owned(),
        "ber" => "bit error rate".to_owned(),
        other => other.replace('_', " "),
    }
}

/// A swept key in words: `link.0.loss` is "loss of link entry 0".
pub fn key_title(key: &str) -> String {
    match key.split('.').collect::<Vec<_>>()[..] {
        [table, entry, name] if entry.parse::<u64>().is_ok() => {
            format!("{} of {table} entry {entry}", spaced(name))
        }
        [table, name] => format!("{} of {}", spaced(name), spaced(table)),
        ref parts => Vec::from_iter(parts.iter().map(|part| spaced(part))).join(" "),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn titles_are_words() {
        for (metric, title) in [
            ("latency_s.p95", "Latency, 95th percentile"),
            ("dropped_by_reason.storage_full", "Bundles dropped: storage full"),
            ("bundles.delivered/bundles.created", "Bundles delivered divided by bundles created"),
            ("statistics.priority.2.delay_mean_s", "Priority 2, delay mean"),
            ("mean_hops", "Mean hops"),
        ] {
            assert_eq!(metric_title(metric), title);
        }
        assert_eq!(["link.0.loss", "hf.give_up"].map(key_title), ["loss of link entry 0", "give up of hf"]);
    }
}
