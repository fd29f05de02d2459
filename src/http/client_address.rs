use std::net::{IpAddr, Ipv4Addr, SocketAddr};

use axum::http::request::Parts;
use axum::http::{Extensions, header};
use ipnet::IpNet;

use crate::access::Visitor;
use crate::platform::app::App;
use crate::platform::config::{BaseUrl, Config};

/// The other end of the connection.
#[derive(Clone, Copy)]
pub struct Peer(pub IpAddr);

pub fn visitor(app: &App, request: &Parts) -> Visitor {
    Visitor {
        app: app.clone(),
        address: client_address(request, &app.config.trusted_proxies),
        idempotency_key: None,
    }
}

/// What a request that is made on this one's behalf must carry, to come from the same client.
pub fn origin_of(request: &Parts) -> Extensions {
    let mut origin = Extensions::new();
    request.extensions.get::<Peer>().map(|peer| origin.insert(*peer));
    origin
}

/// Follows `X-Forwarded-For` from the right for as long as each hop is a trusted proxy. Whatever
/// stands further left, the client could have written.
fn client_address(request: &Parts, trusted: &[IpNet]) -> IpAddr {
    let mut address = request
        .extensions
        .get()
        .map_or(Ipv4Addr::UNSPECIFIED.into(), |Peer(peer)| peer.to_canonical());
    let headers = request.headers.get_all("x-forwarded-for").iter().rev();
    let mut hops = headers.flat_map(|header| header.to_str().unwrap_or_default().rsplit(','));
    while trusted.iter().any(|network| network.contains(&address))
        && let Some(hop) = hops.next().and_then(parse_hop)
    {
        address = hop.to_canonical();
    }
    address
}

/// A browser's own `Origin` is believed too: lying about it only makes one's own cookies stricter.
pub fn came_by_https(request: &Parts, trusted: &[IpNet]) -> bool {
    let says_https = |name| {
        request.headers.get(name).is_some_and(|value| value.as_bytes().starts_with(b"https"))
    };
    let peer = request.extensions.get().map(|Peer(peer)| peer.to_canonical());
    let is_trusted = peer.is_some_and(|peer| trusted.iter().any(|network| network.contains(&peer)));
    says_https("origin") || (is_trusted && says_https("x-forwarded-proto"))
}

/// The scheme and the host that the request was sent to.
pub fn requested_origin(request: &Parts, config: &Config) -> Option<BaseUrl> {
    let scheme = if came_by_https(request, &config.trusted_proxies) { "https" } else { "http" };
    format!("{scheme}://{}", request.headers.get(header::HOST)?.to_str().ok()?).parse().ok()
}

/// Where the admin routes are, for a caller who has reached them. A listener of their own has no
/// configured address.
pub fn admin_origin(request: &Parts, config: &Config) -> BaseUrl {
    let own = config.admin_bind.and_then(|_| requested_origin(request, config));
    own.unwrap_or_else(|| config.public_url())
}

fn parse_hop(hop: &str) -> Option<IpAddr> {
    let hop = hop.trim();
    hop.parse().or_else(|_| hop.parse::<SocketAddr>().map(|socket| socket.ip())).ok()
}
