//! Addresses that are well formed, and can hardly be meant.

use std::net::IpAddr;

use http::Uri;

use super::Member;

#[derive(Clone, Copy, PartialEq, Eq)]
enum Host {
    Unspecified,
    Loopback,
    V4,
    V6,
    Name,
}

fn host_and_port(authority: &str) -> (Host, Option<u16>) {
    let uri: Uri = authority.parse().unwrap_or_default();
    let name = uri.host().unwrap_or_default().trim_matches(['[', ']']);
    let host = match name.parse::<IpAddr>().map(|ip| ip.to_canonical()) {
        Ok(ip) if ip.is_unspecified() => Host::Unspecified,
        Ok(ip) if ip.is_loopback() => Host::Loopback,
        Ok(IpAddr::V4(_)) => Host::V4,
        Ok(IpAddr::V6(_)) => Host::V6,
        Err(_) if name.eq_ignore_ascii_case("localhost") => Host::Loopback,
        Err(_) => Host::Name,
    };
    (host, uri.port_u16())
}

/// A sentence for each thing that would keep members or clients from reaching these members.
pub fn misgivings(members: &[Member]) -> Vec<String> {
    let host = |member: &Member| host_and_port(&member.address).0;
    let is_spread =
        members.iter().any(|it| ![Host::Loopback, Host::Unspecified].contains(&host(it)));
    let mut found = Vec::new();
    for (place, member) in members.iter().enumerate() {
        for (what, text) in [("address", &member.address), ("URL", &member.url)] {
            let flaw = match host_and_port(text) {
                (Host::Unspecified, _) => "is one to listen on, not one to connect to",
                (_, Some(0)) => "has port 0, which nobody can connect to",
                (Host::Loopback, _) if is_spread => "can be reached only from its own host",
                _ => continue,
            };
            found.push(format!("the {what} {text} {flaw}"));
        }
        if members[..place].iter().any(|earlier| earlier.url.eq_ignore_ascii_case(&member.url)) {
            found.push(format!(
                "two members have the URL {}, so clients reach only one of them",
                member.url
            ));
        }
    }
    let family = |member: &&Member, is_v6| {
        host(member) != Host::Name
            && member.address.starts_with('[') == is_v6
            && member.address.parse::<std::net::SocketAddr>().is_ok()
    };
    if let [Some(v4), Some(v6)] =
        [false, true].map(|is_v6| members.iter().find(|it| family(it, is_v6)))
    {
        found.push(format!(
            "{} is IPv4 and {} is IPv6, so they link only if one of them listens on [::] and has both",
            v4.address, v6.address
        ));
    }
    found
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing;

    #[test]
    fn each_kind_of_unreachable_member_is_named() {
        let committee = testing::committee(2).committee;
        for (address, url, words) in [
            ("b.example:7400", "https://b.example", None),
            ("192.0.2.2:7400", "http://192.0.2.2:80", None),
            ("0.0.0.0:7400", "http://b.example", Some("to listen on")),
            ("b.example:7400", "http://[::]:80", Some("to listen on")),
            ("b.example:0", "http://b.example", Some("port 0")),
            ("b.example:7400", "http://localhost:80", Some("its own host")),
            ("127.0.0.1:7400", "http://b.example", Some("its own host")),
            ("b.example:7400", "http://A.example", Some("two members")),
            ("[2001:db8::1]:7400", "http://b.example", Some("IPv6")),
        ] {
            let places = [("192.0.2.1:7400", "http://a.example"), (address, url)];
            let place = |(it, (address, url)): (&Member, _)| {
                Member::new(it.identity, it.card, address, url).unwrap()
            };
            let found =
                misgivings(&committee.members().iter().zip(places).map(place).collect::<Vec<_>>());
            assert_eq!(found.len(), words.iter().len(), "{found:?}");
            assert!(found.iter().zip(words).all(|(it, words)| it.contains(words)), "{found:?}");
        }
    }
}
