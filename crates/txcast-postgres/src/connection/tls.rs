//! libpq's `sslmode` and certificate files, on rustls.

use std::path::Path;
use std::sync::Arc;

use postgres::config::SslMode;
use rustls::client::WebPkiServerVerifier;
use rustls::pki_types::pem::PemObject;
use rustls::pki_types::{CertificateDer, CertificateRevocationListDer, PrivateKeyDer};
use rustls::{ClientConfig, RootCertStore, SupportedProtocolVersion};
use tokio_postgres_rustls::MakeRustlsConnect;

use super::settings::Settings;
use super::verifier::{Authorities, Verifier};
use crate::error::{Error, Result};

const MODES: [&str; 6] = ["prefer", "disable", "allow", "require", "verify-ca", "verify-full"];

pub(super) fn mode(settings: &Settings) -> Result<&'static str> {
    if settings.get("sslrootcert") != Some("system") {
        return settings.choice("sslmode", &MODES);
    }
    // Anyone can have a public authority sign a certificate, so only the name makes it worth checking.
    settings
        .choice("sslmode", &["verify-full"])
        .map_err(|_| Error::Settings("`sslrootcert=system` needs `sslmode=verify-full`".into()))
}

/// The ways to connect over TCP, in the order in which they are tried.
pub(super) fn attempts(mode: &str) -> &'static [SslMode] {
    match mode {
        "disable" => &[SslMode::Disable],
        "allow" => &[SslMode::Disable, SslMode::Require],
        "prefer" => &[SslMode::Prefer, SslMode::Disable],
        _ => &[SslMode::Require],
    }
}

pub(super) fn connector(settings: &Settings) -> Result<MakeRustlsConnect> {
    let provider = provider();
    let verifier = Verifier {
        authorities: authorities(settings)?,
        check_name: mode(settings)? == "verify-full",
        algorithms: provider.signature_verification_algorithms,
    };
    let builder = ClientConfig::builder_with_provider(provider)
        .with_protocol_versions(&versions(settings)?)
        .map_err(|_| Error::Settings("the limits on the TLS version leave neither TLSv1.2 nor TLSv1.3".into()))?
        .dangerous()
        .with_custom_certificate_verifier(Arc::new(verifier));
    let wanted = settings.choice("sslcertmode", &["allow", "disable"])? == "allow";
    let mut config = match settings.file("sslcert", ".postgresql/postgresql.crt").filter(|f| wanted && f.exists()) {
        Some(file) => {
            let key = settings.file("sslkey", ".postgresql/postgresql.key").unwrap_or_default();
            let secret = PrivateKeyDer::from_pem_file(&key);
            let secret = secret.map_err(|_| unusable(&key, "it must hold a private key in PEM, not encrypted"))?;
            builder.with_client_auth_cert(read_all(&file)?, secret).map_err(|error| unusable(&file, error))?
        }
        None => builder.with_no_client_auth(),
    };
    config.enable_sni = settings.choice("sslsni", &["1", "0"])? == "1";
    config.alpn_protocols = vec![b"postgresql".to_vec()];
    Ok(MakeRustlsConnect::new(config))
}

#[allow(deprecated, reason = "ring lacks post-quantum key exchange, but builds without CMake")]
fn provider() -> Arc<rustls::crypto::CryptoProvider> {
    Arc::new(rustls::crypto::ring::default_provider())
}

fn versions(settings: &Settings) -> Result<Vec<&'static SupportedProtocolVersion>> {
    let least = settings.choice("ssl_min_protocol_version", &["TLSv1.2", "TLSv1", "TLSv1.1", "TLSv1.3"])?;
    let most = settings.choice("ssl_max_protocol_version", &["TLSv1.3", "TLSv1.2"])?;
    let all = [("TLSv1.2", &rustls::version::TLS12), ("TLSv1.3", &rustls::version::TLS13)];
    Ok(all.into_iter().filter(|(name, _)| (least..=most).contains(name)).map(|(_, version)| version).collect())
}

/// Who may vouch for the server. As in libpq, a root certificate that exists is used in every mode.
fn authorities(settings: &Settings) -> Result<Option<Authorities>> {
    let file = settings.file("sslrootcert", ".postgresql/root.crt").unwrap_or_default();
    let roots: Vec<CertificateDer> = if settings.get("sslrootcert") == Some("system") {
        rustls_native_certs::load_native_certs().certs
    } else if file.exists() {
        read_all(&file)?
    } else if mode(settings)?.starts_with("verify") {
        return Err(unusable(&file, "it does not exist; name the root certificate with sslrootcert=FILE or =system"));
    } else {
        return Ok(None);
    };
    let revoked: Vec<CertificateRevocationListDer> = match settings.file("sslcrl", ".postgresql/root.crl") {
        Some(list) if list.exists() => read_all(&list)?,
        _ => Vec::new(),
    };
    let mut store = RootCertStore::empty();
    store.add_parsable_certificates(roots.iter().cloned());
    let chains = WebPkiServerVerifier::builder_with_provider(Arc::new(store), provider()).with_crls(revoked).build();
    Ok(Some(Authorities { chains: chains.map_err(|error| unusable(&file, error))?, roots }))
}

fn read_all<T: PemObject>(file: &Path) -> Result<Vec<T>> {
    let items = T::pem_file_iter(file).and_then(Iterator::collect::<std::result::Result<Vec<T>, _>>);
    match items.map_err(|error| unusable(file, error))? {
        items if items.is_empty() => Err(unusable(file, "it holds nothing of that kind in PEM")),
        items => Ok(items),
    }
}

fn unusable(file: &Path, why: impl std::fmt::Display) -> Error {
    Error::Settings(format!("cannot use {} for TLS: {why}", file.display()))
}
