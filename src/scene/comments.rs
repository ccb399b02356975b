//! Carries a scene's comments over to the text that replaces it.

use std::collections::HashMap;

/// The whole scene, as an index of an entry.
const ROOT: usize = 0;

/// A field, or an item of a list.
struct Entry<'a> {
    parent: usize,
    /// A field's name. An item goes by its own `name`, or else by the first string in it.
    label: Option<&'a str>,
    line_start: usize,
}

/// `new` with the comments of `old`. Each stands above the entry that it stood above or beside,
/// or if that has gone, above what held it.
pub fn carried(old: &str, new: &str) -> String {
    let ((old_entries, comments), (new_entries, _)) = (outline(old), outline(new));
    let by_key: HashMap<_, _> = keys(&new_entries).zip(0..).skip(1).collect();
    // For each old entry, the nearest new one and whether that is its own.
    let mut heirs = vec![(ROOT, true)];
    for (parent, label, earlier) in keys(&old_entries).skip(1) {
        let (holder, is_own) = heirs[parent];
        let heir = by_key.get(&(holder, label, earlier)).filter(|_| is_own);
        heirs.push(heir.map_or((holder, false), |heir| (*heir, true)));
    }
    let mut placed = Vec::from_iter(comments.into_iter().map(|(entry, comment)| {
        let heir = entry.map(|entry| heirs[entry]).filter(|heir| *heir != (ROOT, false));
        (heir.map_or(new.len(), |(heir, _)| new_entries[heir].line_start), comment)
    }));
    placed.sort_by_key(|(offset, _)| *offset);

    let (mut text, mut copied) = (String::new(), 0);
    for (offset, comment) in placed {
        text.push_str(&new[copied..offset]);
        text.extend(new[offset..].chars().take_while(|character| *character == ' '));
        text.push_str(comment.trim_end());
        if comment.starts_with("/*") {
            // Left open, it would swallow the scene.
            text.push_str(&" */".repeat(block_comment(comment).1));
        }
        text.push('\n');
        copied = offset;
    }
    text + &new[copied..]
}

/// Each entry's parent and label, and how many earlier ones share both.
fn keys<'a>(entries: &[Entry<'a>]) -> impl Iterator<Item = (usize, Option<&'a str>, usize)> {
    let mut counts = HashMap::new();
    entries.iter().map(move |Entry { parent, label, .. }| {
        let count = counts.entry((*parent, *label)).or_insert(0);
        *count += 1;
        (*parent, *label, *count - 1)
    })
}

/// The entries, parents first, and each comment with its entry, unless it comes after them all.
fn outline(text: &str) -> (Vec<Entry<'_>>, Vec<(Option<usize>, &str)>) {
    let (mut entries, mut comments, mut waiting) = (Vec::<Entry>::new(), Vec::new(), Vec::new());
    let (mut holders, mut current, mut first_on_line) = (Vec::new(), None, None);
    let (mut offset, mut line_start) = (0, 0);
    while let Some(token) = first_token(&text[offset..]) {
        offset += token.len();
        match token {
            "\n" => {
                line_start = offset;
                first_on_line = None;
            }
            _ if token.trim().is_empty() => {}
            _ if token.starts_with("//") || token.starts_with("/*") => match first_on_line {
                Some(entry) => comments.push((Some(entry), token)),
                None => waiting.push(token),
            },
            "," => current = None,
            ")" | "]" | "}" => {
                current = holders.pop();
                let holder = current.filter(|holder| *holder != ROOT);
                comments.extend(waiting.drain(..).map(|comment| (holder, comment)));
            }
            _ => {
                let entry = *current.get_or_insert_with(|| {
                    let label = text[offset..].trim_start().starts_with(':').then_some(token);
                    let parent = holders.last().copied().unwrap_or(ROOT);
                    entries.push(Entry { parent, label, line_start });
                    first_on_line.get_or_insert(entries.len() - 1);
                    entries.len() - 1
                });
                comments.extend(waiting.drain(..).map(|comment| (Some(entry), comment)));
                if matches!(token, "(" | "[" | "{") {
                    holders.extend(current.take());
                } else if token.ends_with(['"', '#']) {
                    name_items(&mut entries, entry, token);
                }
            }
        }
    }
    comments.extend(waiting.into_iter().map(|comment| (None, comment)));
    (entries, comments)
}

/// As in `(name: "A")`, `File("a.hgt")` and `(files: ["a.nc"])`.
fn name_items<'a>(entries: &mut [Entry<'a>], entry: usize, string: &'a str) {
    let (parent, is_name) = (entries[entry].parent, entries[entry].label == Some("name"));
    for holder in [entry, parent, entries[parent].parent] {
        if entries[holder].label.is_none() || is_name && holder == parent {
            entries[holder].label = Some(string);
        }
    }
}

/// A comment, a string, a word, or one other character.
fn first_token(text: &str) -> Option<&str> {
    let first = text.chars().next()?;
    let length = if text.starts_with("//") {
        text.find('\n')
    } else if text.starts_with("/*") {
        Some(block_comment(text).0)
    } else if first == '"' {
        let mut is_escaped = true;
        let is_end = |character: char| {
            let was_escaped = is_escaped;
            is_escaped = character == '\\' && !was_escaped;
            character == '"' && !was_escaped
        };
        text.find(is_end).map(|end| end + 1)
    } else if first == 'r' && text[1..].trim_start_matches('#').starts_with('"') {
        let start = text.find('"')? + 1;
        let ending = format!("\"{}", &text[1..start - 1]);
        text[start..].find(&ending).map(|end| start + end + ending.len())
    } else {
        let word = text.find(|character: char| !character.is_alphanumeric() && character != '_');
        word.map(|length| length.max(first.len_utf8()))
    };
    Some(&text[..length.unwrap_or(text.len())])
}

/// Its length, and how many levels are left open.
fn block_comment(text: &str) -> (usize, usize) {
    let (mut offset, mut depth) = (2, 1);
    while depth > 0 && offset < text.len() {
        (offset, depth) = match text.as_bytes()[offset..] {
            [b'/', b'*', ..] => (offset + 2, depth + 1),
            [b'*', b'/', ..] => (offset + 2, depth - 1),
            _ => (offset + 1, depth),
        };
    }
    (offset, depth)
}
