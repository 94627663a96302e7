//! Which addresses an outgoing request may reach. This is the defence against server-side request forgery.

use std::net::{IpAddr, Ipv4Addr, Ipv6Addr};

use ipnet::{IpNet, Ipv4Net, Ipv6Net};

const fn v4(first: u8, second: u8, third: u8, prefix: u8) -> Ipv4Net {
    Ipv4Net::new_assert(Ipv4Addr::new(first, second, third, 0), prefix)
}

const fn v6(first: u16, second: u16, prefix: u8) -> Ipv6Net {
    Ipv6Net::new_assert(Ipv6Addr::new(first, second, 0, 0, 0, 0, 0, 0), prefix)
}

/// From IANA's special-purpose registry: this host, private, shared, loopback, link-local, protocol assignments,
/// documentation, relay, benchmarking, multicast and reserved.
const NOT_PUBLIC_V4: [Ipv4Net; 14] = [
    v4(0, 0, 0, 8),
    v4(10, 0, 0, 8),
    v4(100, 64, 0, 10),
    v4(127, 0, 0, 8),
    v4(169, 254, 0, 16),
    v4(172, 16, 0, 12),
    v4(192, 0, 0, 24),
    v4(192, 0, 2, 24),
    v4(192, 88, 99, 24),
    v4(192, 168, 0, 16),
    v4(198, 18, 0, 15),
    v4(198, 51, 100, 24),
    v4(203, 0, 113, 24),
    v4(224, 0, 0, 3),
];
const GLOBAL_V6: Ipv6Net = v6(0x2000, 0, 3);
/// Protocol assignments (Teredo among them), the two documentation ranges, and 6to4.
const NOT_PUBLIC_V6: [Ipv6Net; 4] = [v6(0x2001, 0, 23), v6(0x2001, 0xdb8, 32), v6(0x3fff, 0, 20), v6(0x2002, 0, 16)];
const NAT64: Ipv6Net = v6(0x64, 0xff9b, 96);

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Scheme {
    Http,
    Https,
}

pub struct Guard {
    /// The ranges given with `--allow-target`.
    pub allowed: Vec<IpNet>,
}

impl Guard {
    /// An allowed range may be reached by either scheme, and a public address by HTTPS only.
    pub fn permits(&self, address: IpAddr, scheme: Scheme) -> bool {
        let address = address.to_canonical();
        self.allowed.iter().any(|range| range.contains(&address)) || (scheme == Scheme::Https && is_public(address))
    }
}

fn is_public(address: IpAddr) -> bool {
    match address {
        IpAddr::V4(address) => !NOT_PUBLIC_V4.iter().any(|range| range.contains(&address)),
        // On an IPv6-only network every IPv4 host has a NAT64 address, whose last 32 bits are the real one.
        IpAddr::V6(address) if NAT64.contains(&address) => {
            is_public(Ipv4Addr::from_bits(address.to_bits() as u32).into())
        }
        IpAddr::V6(address) => {
            GLOBAL_V6.contains(&address) && !NOT_PUBLIC_V6.iter().any(|range| range.contains(&address))
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn permits(guard: &Guard, address: &str, scheme: Scheme) -> bool {
        guard.permits(address.parse().unwrap(), scheme)
    }

    #[test]
    fn refuses_every_form_of_an_inner_address() {
        let inner =
            "0.0.0.0 10.1.2.3 100.64.0.1 127.0.0.1 127.255.0.9 169.254.1.1 172.16.0.1 172.31.255.255 192.168.1.1
            198.18.0.1 224.0.0.1 240.0.0.1 255.255.255.255 :: ::1 fc00::1 fd12::1 fe80::1 fec0::1 ff02::1 2001:db8::1
            ::ffff:127.0.0.1 ::ffff:10.0.0.1 ::127.0.0.1 ::ffff:0:10.0.0.1 64:ff9b::10.0.0.1 64:ff9b:1::1 2002:7f00:1::
            2001:0:4136:e378:8000:63bf:80ff:fffe";
        for address in inner.split_whitespace() {
            assert!(!permits(&Guard { allowed: Vec::new() }, address, Scheme::Https), "{address}");
        }
    }

    #[test]
    fn a_public_address_needs_https() {
        for address in ["1.2.3.4", "172.32.0.1", "100.128.0.1", "2600::1", "::ffff:1.2.3.4", "64:ff9b::1.2.3.4"] {
            assert!(permits(&Guard { allowed: Vec::new() }, address, Scheme::Https), "{address}");
            assert!(!permits(&Guard { allowed: Vec::new() }, address, Scheme::Http), "{address}");
        }
    }

    #[test]
    fn an_allowed_range_opens_itself_alone() {
        let guard = Guard { allowed: vec!["10.0.0.0/24".parse().unwrap()] };
        assert!(permits(&guard, "10.0.0.7", Scheme::Http) && permits(&guard, "::ffff:10.0.0.7", Scheme::Http));
        assert!(!permits(&guard, "10.0.1.7", Scheme::Https));
    }
}
