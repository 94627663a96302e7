//! Finds where values end in compact, valid JSON text.

/// The values directly inside an array, or the alternating names and values of an object.
#[derive(Clone)]
pub struct Children<'a> {
    pub rest: &'a str,
}

impl<'a> Children<'a> {
    pub fn of(container: &'a str, opener: u8) -> Self {
        let inside = container.as_bytes().first() == Some(&opener);
        Self { rest: if inside { container.get(1..container.len() - 1).unwrap_or("") } else { "" } }
    }
}

impl<'a> Iterator for Children<'a> {
    type Item = &'a str;

    fn next(&mut self) -> Option<&'a str> {
        if self.rest.is_empty() {
            return None;
        }
        let (value, after) = self.rest.split_at_checked(value_length(self.rest.as_bytes()))?;
        self.rest = after.get(1..).unwrap_or("");
        Some(value)
    }
}

fn value_length(text: &[u8]) -> usize {
    match text.first() {
        Some(b'"') => string_length(text),
        Some(b'{' | b'[') => container_length(text),
        _ => text.iter().position(|&byte| byte == b',').unwrap_or(text.len()),
    }
}

/// The length, with both quotes, of the string that `text` starts with.
pub fn string_length(text: &[u8]) -> usize {
    let mut at = 1;
    while let Some(plain) = text.get(at..).and_then(first_quote_or_backslash) {
        at += plain;
        if text[at] == b'"' {
            return at + 1;
        }
        at += 2;
    }
    text.len()
}

/// Most strings end sooner than a call to `memchr` pays off, so the first bytes are searched here, eight at a time.
fn first_quote_or_backslash(text: &[u8]) -> Option<usize> {
    const INLINE_WORDS: usize = 8;
    const EACH_BYTE: u64 = u64::from_le_bytes([1; 8]);
    let mut at = 0;
    for word in text.as_chunks().0.iter().take(INLINE_WORDS) {
        // Sets the top bit of the first byte that equals `byte`, and of none before it.
        let find = |byte: u8| {
            let differences = u64::from_le_bytes(*word) ^ (EACH_BYTE * u64::from(byte));
            differences.wrapping_sub(EACH_BYTE) & !differences & (EACH_BYTE << 7)
        };
        match find(b'"') | find(b'\\') {
            0 => at += 8,
            found => return Some(at + found.trailing_zeros() as usize / 8),
        }
    }
    Some(at + memchr::memchr2(b'"', b'\\', &text[at..])?)
}

fn container_length(text: &[u8]) -> usize {
    let (mut at, mut depth) = (0, 0usize);
    while let Some(&byte) = text.get(at) {
        match byte {
            b'"' => at += string_length(&text[at..]) - 1,
            b'{' | b'[' => depth += 1,
            b'}' | b']' if depth == 1 => return at + 1,
            b'}' | b']' => depth -= 1,
            _ => {}
        }
        at += 1;
    }
    text.len()
}
