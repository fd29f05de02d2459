//! Keeps webhooks from being aimed at the seller's own network by anyone but the seller.

use std::net::{IpAddr, Ipv4Addr, Ipv6Addr, SocketAddr};

use reqwest::dns::{Addrs, Name, Resolve, Resolving};
use url::{Host, Url};

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Reach {
    Public,
    /// Loopback, or a network that the internet does not route.
    Private,
    /// Link-local, where cloud metadata services live, and addresses that name no one host.
    Never,
}

impl Reach {
    pub fn of(address: IpAddr) -> Self {
        match address {
            IpAddr::V4(address) => Self::of_v4(address),
            IpAddr::V6(address) => Self::of_v6(address),
        }
    }

    /// What the URL alone shows. Any other name is judged when it is resolved.
    pub fn of_url(url: &Url) -> Self {
        match url.host() {
            Some(Host::Ipv4(address)) => Self::of_v4(address),
            Some(Host::Ipv6(address)) => Self::of_v6(address),
            Some(Host::Domain(name)) => match name.trim_end_matches('.').rsplit('.').next() {
                Some("localhost" | "local" | "internal") => Self::Private,
                _ => Self::Public,
            },
            None => Self::Never,
        }
    }

    pub fn check(self, may_reach_private: bool) -> Result<(), &'static str> {
        match self {
            Self::Never => Err("link-local, multicast and unspecified addresses are never called"),
            Self::Private if !may_reach_private => {
                Err("only the master key may register a private address")
            }
            _ => Ok(()),
        }
    }

    fn of_v4(address: Ipv4Addr) -> Self {
        match address.octets() {
            [0 | 224.., ..] | [169, 254, ..] => Self::Never,
            [10 | 127, ..]
            | [100, 64..=127, ..]
            | [172, 16..=31, ..]
            | [192, 168, ..]
            | [192, 0, 0, _]
            | [198, 18 | 19, ..] => Self::Private,
            _ => Self::Public,
        }
    }

    fn of_v6(address: Ipv6Addr) -> Self {
        match address.segments() {
            _ if address.is_loopback() => Self::Private,
            // Mapped, compatible, NAT64 and 6to4 addresses each lead to the IPv4 address inside.
            [0, 0, 0, 0, 0, 0 | 0xffff, high, low]
            | [0x64, 0xff9b, 0, 0, 0, 0, high, low]
            | [0x2002, high, low, ..] => {
                Self::of_v4(((u32::from(high) << 16) | u32::from(low)).into())
            }
            [0xfe80..=0xfebf | 0xff00.., ..] => Self::Never,
            [0x2000..=0x3fff, ..] => Self::Public,
            _ => Self::Private,
        }
    }
}

/// Checks the very addresses that the client will connect to, so a name cannot change in between.
pub struct GuardedResolver {
    pub may_reach_private: bool,
}

impl Resolve for GuardedResolver {
    fn resolve(&self, name: Name) -> Resolving {
        let may_reach_private = self.may_reach_private;
        Box::pin(async move {
            let found = tokio::net::lookup_host((name.as_str(), 0)).await?.collect();
            Ok(Box::new(allowed(found, may_reach_private)?.into_iter()) as Addrs)
        })
    }
}

fn allowed(
    mut found: Vec<SocketAddr>,
    may_reach_private: bool,
) -> Result<Vec<SocketAddr>, &'static str> {
    let mut refusal = "the name has no address";
    found.retain(|address| {
        Reach::of(address.ip()).check(may_reach_private).map_err(|why| refusal = why).is_ok()
    });
    if found.is_empty() { Err(refusal) } else { Ok(found) }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn sorts_hosts_by_where_they_lead() {
        let table = [
            (
                Reach::Public,
                "example.com 8.8.8.8 172.32.0.1 100.128.0.1 [2606:4700::1] [::ffff:8.8.8.8]",
            ),
            (
                Reach::Private,
                "localhost app.LOCALHOST. box.local 127.0.0.1 2130706433 0x7f.1 10.0.3.1 \
                 172.16.0.1",
            ),
            (
                Reach::Private,
                "192.168.1.1 100.64.0.1 [::1] [fd00::1] [::ffff:10.0.0.1] [2002:7f00:1::]",
            ),
            (
                Reach::Never,
                "169.254.0.9 0.0.0.0 224.0.0.1 255.255.255.255 [::] [fe80::1] [ff02::1]",
            ),
            (Reach::Never, "[::ffff:169.254.0.9] [64:ff9b::169.254.0.9]"),
        ];
        for (expected, hosts) in table {
            for host in hosts.split(' ') {
                assert_eq!(
                    Reach::of_url(&format!("http://{host}/").parse().unwrap()),
                    expected,
                    "{host}"
                );
            }
        }
    }

    #[test]
    fn a_resolved_name_keeps_only_its_allowed_addresses() {
        let [public, private, link_local] =
            ["8.8.8.8:0", "10.0.0.1:0", "169.254.0.9:0"].map(|a| a.parse().unwrap());
        assert_eq!(allowed(vec![private, public, link_local], false), Ok(vec![public]));
        assert_eq!(allowed(vec![private, public, link_local], true), Ok(vec![private, public]));
        assert!(allowed(vec![private], false).unwrap_err().contains("master"));
        assert!(allowed(vec![link_local], true).unwrap_err().contains("link-local"));
    }
}
