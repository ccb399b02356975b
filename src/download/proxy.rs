//! Which proxy an address goes through.
//!
//! `ureq` reads the same variables, but takes `ALL_PROXY` first whatever the scheme, and matches no
//! subdomain, port or network in `NO_PROXY`.

use std::net::IpAddr;

use ureq::Proxy;
use ureq::http::Uri;

/// In either letter case, the lower first.
fn variable(name: &str) -> Option<String> {
    let values = [name.to_lowercase(), name.to_owned()].map(|name| std::env::var(name).ok());
    values
        .into_iter()
        .flatten()
        .map(|value| value.trim().to_owned())
        .find(|value| !value.is_empty())
}

pub fn for_address(address: &Uri) -> Result<Option<Proxy>, String> {
    let is_secure = address.scheme_str() == Some("https");
    let host = address.host().unwrap_or_default().trim_matches(['[', ']']).to_lowercase();
    let port = address.port_u16().unwrap_or(if is_secure { 443 } else { 80 });
    let exceptions = variable("NO_PROXY").unwrap_or_default().to_lowercase();
    if exceptions.split([',', ' ', ';']).any(|entry| exempts(entry, &host, port)) {
        return Ok(None);
    }
    let names: &[&str] = match is_secure {
        true => &["HTTPS_PROXY", "ALL_PROXY", "HTTP_PROXY"],
        false => &["HTTP_PROXY", "ALL_PROXY"],
    };
    if let Some((name, value)) = names.iter().find_map(|name| Some((name, variable(name)?))) {
        // The value may hold a password, so it is not repeated.
        let unusable = |_| format!("{name} is not a proxy's address, such as http://proxy:8080");
        return Proxy::new(&value).map(Some).map_err(unusable);
    }
    let is_local = host == "localhost" || host.parse().is_ok_and(|ip: IpAddr| ip.is_loopback());
    // With no variable set, this is Windows' own setting.
    Ok((!is_local && variable("HTTPS_PROXY").is_none()).then(Proxy::try_from_env).flatten())
}

/// An entry is `*`, a domain with all that lies under it, an address or a network, with or without a port.
fn exempts(entry: &str, host: &str, port: u16) -> bool {
    if let Some((network, bits)) = entry.split_once('/') {
        return is_in_network(host, network, bits).unwrap_or(false);
    }
    let name = entry.strip_suffix(&format!(":{port}")).unwrap_or(entry);
    let domain = name.trim_matches(['[', ']']).trim_start_matches(['*', '.']);
    let is_under =
        host.strip_suffix(domain).is_some_and(|start| start.is_empty() || start.ends_with('.'));
    let starts_so = name.strip_suffix('*').is_some_and(|start| host.starts_with(start));
    starts_so || !domain.is_empty() && is_under
}

fn is_in_network(host: &str, network: &str, bits: &str) -> Option<bool> {
    let common_bits = match (host.parse().ok()?, network.parse().ok()?) {
        (IpAddr::V4(a), IpAddr::V4(b)) => (a.to_bits() ^ b.to_bits()).leading_zeros(),
        (IpAddr::V6(a), IpAddr::V6(b)) => (a.to_bits() ^ b.to_bits()).leading_zeros(),
        _ => return None,
    };
    Some(common_bits >= bits.parse().ok()?)
}

#[cfg(test)]
mod tests {
    #[test]
    fn exceptions_match_whole_labels_ports_and_networks() {
        for (entry, host, is_exempt) in [
            ("*", "a.test", true),
            ("", "a.test", false),
            ("corp.test", "tiles.corp.test", true),
            (".corp.test", "corp.test", true),
            ("*.corp.test", "tiles.corp.test", true),
            ("corp.test", "megacorp.test", false),
            ("corp.test:443", "corp.test", true),
            ("corp.test:8080", "corp.test", false),
            ("10.0.0.0/8", "10.2.3.4", true),
            ("10.0.0.0/16", "10.2.3.4", false),
            ("10.*", "10.2.3.4", true),
            ("[::1]", "::1", true),
        ] {
            assert_eq!(super::exempts(entry, host, 443), is_exempt, "{entry} and {host}");
        }
    }
}
