//! The admin API's client, which the commands use.

use std::time::{Duration, SystemTime};

use anyhow::{Context, Result, bail};
use aws_credential_types::Credentials;
use aws_sigv4::http_request::{
    PayloadChecksumKind, PercentEncodingMode, SignableBody, SignableRequest, SigningSettings, UriPathNormalizationMode,
    sign,
};
use aws_sigv4::sign::v4::SigningParams;
use http::{Method, header};
use percent_encoding::{AsciiSet, NON_ALPHANUMERIC, utf8_percent_encode};
use reqwest::{Certificate, Url};
use serde::Serialize;
use serde::de::DeserializeOwned;

use super::KeyPair;
use super::error::ErrorBody;

pub struct Client {
    url: String,
    credentials: Credentials,
    http: reqwest::Client,
}

/// Encodes text for one segment of a path, or one value of a query.
pub fn escape(text: &str) -> String {
    const RESERVED: &AsciiSet = &NON_ALPHANUMERIC.remove(b'-').remove(b'.').remove(b'_').remove(b'~');
    utf8_percent_encode(text, RESERVED).to_string()
}

impl Client {
    /// `authorities` is PEM, and replaces the system's.
    pub fn new(url: &Url, key: KeyPair, authorities: Option<&[u8]>) -> Result<Self> {
        // Requests carry secrets, so they go nowhere but to the address that was given.
        let http = reqwest::Client::builder().no_proxy().redirect(reqwest::redirect::Policy::none());
        let http = match authorities {
            Some(pem) => http.tls_certs_only(Certificate::from_pem_bundle(pem).context("tls.ca is not PEM")?),
            // The system's authorities are slow to load, and a bare container has none.
            None if url.scheme() == "http" => http.tls_certs_only([]),
            None => http,
        };
        Ok(Self {
            url: url.as_str().trim_end_matches('/').into(),
            credentials: Credentials::new(key.access_key, key.secret_key, None, None, "remora"),
            http: http.connect_timeout(Duration::from_secs(10)).build()?,
        })
    }

    pub async fn get<T: DeserializeOwned>(&self, path: &str) -> Result<T> {
        self.call(Method::GET, path, Vec::new()).await
    }

    pub async fn delete<T: DeserializeOwned>(&self, path: &str) -> Result<T> {
        self.call(Method::DELETE, path, Vec::new()).await
    }

    pub async fn post<T: DeserializeOwned>(&self, path: &str, body: &impl Serialize) -> Result<T> {
        self.call(Method::POST, path, serde_json::to_vec(body)?).await
    }

    pub async fn patch<T: DeserializeOwned>(&self, path: &str, body: &impl Serialize) -> Result<T> {
        self.call(Method::PATCH, path, serde_json::to_vec(body)?).await
    }

    async fn call<T: DeserializeOwned>(&self, method: Method, path: &str, body: Vec<u8>) -> Result<T> {
        let body = self.send(method, path, body).await?.bytes().await.context("the server's answer was cut short")?;
        serde_json::from_slice(&body).context("cannot read the server's answer; is it the same version of Remora?")
    }

    /// Returns a successful response whose body is still to be read. `path` is encoded, and may have a query.
    pub async fn send(&self, method: Method, path: &str, body: Vec<u8>) -> Result<reqwest::Response> {
        let url = format!("{}{path}", self.url);
        let mut settings = SigningSettings::default();
        settings.percent_encoding_mode = PercentEncodingMode::Single;
        settings.uri_path_normalization_mode = UriPathNormalizationMode::Disabled;
        settings.payload_checksum_kind = PayloadChecksumKind::XAmzSha256;
        let identity = self.credentials.clone().into();
        let params = SigningParams::builder().identity(&identity).region("us-east-1").name("s3");
        let params = params.time(SystemTime::now()).settings(settings).build()?.into();
        let signable = SignableRequest::new(method.as_str(), &url, std::iter::empty(), SignableBody::Bytes(&body))?;
        let (signature, _) = sign(signable, &params)?.into_parts();

        let request = self.http.request(method, &url).header(header::CONTENT_TYPE, "application/json").body(body);
        let request = signature.headers().fold(request, |request, (name, value)| request.header(name, value));
        let response = request.send().await.map_err(|error| {
            let cause = anyhow::Error::new(error).root_cause().to_string();
            anyhow::anyhow!(
                "no answer from the admin API at {}: {cause}. Start `remora serve`, or set REMORA_ADMIN_URL",
                self.url
            )
        })?;
        let status = response.status();
        if status.is_success() {
            return Ok(response);
        }
        let text = response.text().await.unwrap_or_default();
        match serde_json::from_str::<ErrorBody>(&text) {
            Ok(ErrorBody { error }) if status == http::StatusCode::FORBIDDEN => bail!(
                "{} (the key is {}; REMORA_ROOT_ACCESS_KEY and REMORA_ROOT_SECRET_KEY give another)",
                error.trim_end_matches('.'),
                self.credentials.access_key_id()
            ),
            Ok(ErrorBody { error }) => bail!(error),
            Err(_) if text.starts_with('<') => bail!("{} answered {status}, and is not the admin listener", self.url),
            Err(_) => bail!("{} answered {status}: {text}", self.url),
        }
    }
}
