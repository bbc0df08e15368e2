//! Where a PostgreSQL database is: a URL, whose `standby=HOST:PORT` parameters name servers that may take over.

use std::fmt;

use sqlx::ConnectOptions;
use sqlx::postgres::PgConnectOptions;
use url::Url;

use crate::meta::{Error, Result};

/// Shown and stored without its password.
#[derive(Clone)]
pub(in crate::meta) struct Address {
    public: Url,
    /// The URL's own server, and then the standbys.
    pub(super) servers: Vec<PgConnectOptions>,
    /// Whether the URL itself has a password, rather than the environment or the password file.
    pub spells_password: bool,
}

impl Address {
    pub fn parse(text: &str) -> Result<Self> {
        let invalid = |problem: &dyn fmt::Display| Error::Setup(format!("a metadata URL is not valid: {problem}"));
        let url = Url::parse(text).map_err(|error| invalid(&error))?;
        if !matches!(url.scheme(), "postgres" | "postgresql") {
            return Err(invalid(&"expected one such as postgres://user@host/database"));
        }
        let mut servers = vec![without(&url, &["standby"])];
        for (_, standby) in url.query_pairs().filter(|(name, _)| name == "standby") {
            let place = Url::parse(&format!("postgres://{standby}")).ok().filter(|place| place.authority() == standby);
            let host = place.as_ref().filter(|_| !standby.contains('@')).and_then(Url::host_str);
            let host = host.ok_or_else(|| invalid(&"a standby is given as standby=HOST or standby=HOST:PORT"))?;
            let port = place.as_ref().and_then(Url::port).unwrap_or(5432).to_string();
            let mut server = without(&url, &["standby", "host", "hostaddr", "port"]);
            server.query_pairs_mut().append_pair("host", host).append_pair("port", &port);
            servers.push(server);
        }
        let options = |url| PgConnectOptions::from_url(url).map_err(|error| invalid(&error));
        let mut public = without(&url, &["password"]);
        _ = public.set_password(None);
        Ok(Self {
            public,
            servers: servers.iter().map(options).collect::<Result<_>>()?,
            spells_password: url.password().is_some() || url.query_pairs().any(|(name, _)| name == "password"),
        })
    }

    /// Gives the password of `other` to each server that has none from the URL, the environment or the password file.
    pub fn or_password_of(mut self, other: &Self) -> Self {
        if let Some(fallback) = other.password() {
            for server in self.servers.iter_mut().filter(|server| password(server).is_none()) {
                *server = server.clone().password(&fallback);
            }
        }
        self
    }

    pub fn password(&self) -> Option<String> {
        password(&self.servers[0])
    }
}

impl fmt::Display for Address {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.public.fmt(f)
    }
}

fn password(server: &PgConnectOptions) -> Option<String> {
    // The URL is made only for its password, and not every host or user name can be spelled in one.
    let url = server.clone().host("localhost").username("user").to_url_lossy();
    Some(percent_encoding::percent_decode_str(url.password()?).decode_utf8_lossy().into())
}

fn without(url: &Url, parameters: &[&str]) -> Url {
    let is_kept = |pair: &&str| !url::form_urlencoded::parse(pair.as_bytes()).any(|it| parameters.contains(&&*it.0));
    let kept: Vec<_> = url.query().into_iter().flat_map(|query| query.split('&')).filter(is_kept).collect();
    let mut url = url.clone();
    url.set_query((!kept.is_empty()).then(|| kept.join("&")).as_deref());
    url
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_password_is_used_and_never_shown_however_it_is_spelled() {
        for url in ["postgres://u:p%40ss@db/r?sslmode=require", "postgres://u@db/r?pass%77ord=p%40ss&sslmode=require"] {
            let address = Address::parse(url).unwrap();
            assert_eq!(address.to_string(), "postgres://u@db/r?sslmode=require");
            assert_eq!((address.password().as_deref(), address.spells_password), (Some("p@ss"), true));
        }
    }

    #[test]
    fn standbys_share_all_but_the_host_and_port() {
        let address = Address::parse("postgres://u:p@a:1/r?standby=b:2&standby=c").unwrap();
        let places: Vec<_> = address.servers.iter().map(|server| (server.get_host(), server.get_port())).collect();
        assert_eq!(places, [("a", 1), ("b", 2), ("c", 5432)]);
        assert!(address.servers.iter().all(|it| it.get_database() == Some("r") && password(it).unwrap() == "p"));
        for standby in ["", "b:x", "b/r", "u@b"] {
            assert!(Address::parse(&format!("postgres://a/r?standby={standby}")).is_err(), "{standby}");
        }
    }
}
