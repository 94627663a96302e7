//! The URLs that a sender may have signed, given that proxies change the one received.

use super::request::Request;

/// Each candidate costs a pass over the body, so a larger body is checked against the likeliest only.
const MAX_BODY_FOR_VARIANTS: usize = 512 << 10;

/// The likeliest comes first. All have the same path, which names the source, so a forged `X-Forwarded-Host` cannot
/// make a webhook for another source pass.
pub fn candidates(request: &Request, signed_url: Option<&str>) -> Vec<String> {
    let url = signed_url.unwrap_or(&request.url).trim();
    let without_query = url.split(['?', '#']).next().unwrap_or("");
    let mut bases = vec![without_query.to_owned()];
    if request.body.len() <= MAX_BODY_FOR_VARIANTS {
        let proxied = proxied_authority(request).filter(|host| signed_url.is_none() && !host.contains(['/', '?', '#']));
        for variant in variants(without_query, proxied.as_deref()) {
            if !bases.contains(&variant) {
                bases.push(variant);
            }
        }
    }
    match request.query() {
        Some(query) => bases.iter().map(|base| format!("{base}?{query}")).collect(),
        None => bases,
    }
}

/// `url` with its last slash added or dropped; then in either scheme, on either host, with and without a port.
fn variants(url: &str, proxied: Option<&str>) -> Vec<String> {
    let Some((_, after_scheme)) = url.split_once("://") else { return Vec::new() };
    let (authority, path) = after_scheme.split_at(after_scheme.find('/').unwrap_or(after_scheme.len()));
    let mut variants = vec![url.strip_suffix('/').map_or_else(|| format!("{url}/"), str::to_owned)];
    for (scheme, default_port) in [("https", 443), ("http", 80)] {
        for authority in proxied.into_iter().chain([authority]) {
            let host = without_port(authority);
            variants.push(format!("{scheme}://{authority}{path}"));
            variants.push(format!("{scheme}://{host}{path}"));
            variants.push(format!("{scheme}://{host}:{default_port}{path}"));
        }
    }
    variants
}

/// The host and port that the sender addressed, according to the proxies' headers.
fn proxied_authority(request: &Request) -> Option<String> {
    let first = |name| request.header(name)?.split(',').next().map(str::trim);
    let forwarded =
        first("forwarded").and_then(|hop| hop.split(';').find_map(|part| part.trim().strip_prefix("host=")));
    let outer = first("x-forwarded-host").or(forwarded).or(first("host")).map(|host| host.trim_matches('"'));
    outer.map(|host| match first("x-forwarded-port") {
        Some(port) => format!("{}:{port}", without_port(host)),
        None => host.to_owned(),
    })
}

fn without_port(authority: &str) -> &str {
    match authority.rsplit_once(':') {
        Some((host, port)) if port.bytes().all(|digit| digit.is_ascii_digit()) => host,
        _ => authority,
    }
}

/// The URL with the escapes of `: / ? @ ! $ ' ( ) * , ;` undone.
pub fn with_punctuation_decoded(url: &str) -> String {
    let mut parts = url.split('%');
    let mut decoded = parts.next().unwrap_or("").to_owned();
    for part in parts {
        match part.get(..2).and_then(|digits| u8::from_str_radix(digits, 16).ok()) {
            Some(byte) if b":/?@!$'()*,;".contains(&byte) => {
                decoded.push(byte.into());
                decoded.push_str(&part[2..]);
            }
            _ => decoded.extend(["%", part]),
        }
    }
    decoded
}
