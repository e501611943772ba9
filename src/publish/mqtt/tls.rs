//! Whom to trust as the broker, and how to prove who we are.

use std::{path::Path, sync::Arc};

use anyhow::{Context, Result, anyhow, ensure};
use rustls::{
    ClientConfig, RootCertStore,
    pki_types::{CertificateDer, PrivateKeyDer, pem::PemObject},
};

use crate::config;

pub(super) fn client_config(config: &config::Mqtt) -> Result<ClientConfig> {
    let roots = trusted_roots(config)?;
    let provider = Arc::new(rustls::crypto::aws_lc_rs::default_provider());
    let builder = ClientConfig::builder_with_provider(provider)
        .with_safe_default_protocol_versions()?
        .with_root_certificates(roots);
    let (Some(certificate_file), Some(key_file)) = (&config.client_cert_file, &config.client_key_file) else {
        return Ok(builder.with_no_client_auth());
    };
    let key = PrivateKeyDer::from_pem_file(key_file)
        .map_err(|_| anyhow!("mqtt.client_key_file: {} is not a readable PEM key", key_file.display()))?;
    let chain = certificates("mqtt.client_cert_file", certificate_file)?;
    builder.with_client_auth_cert(chain, key).context("mqtt.client_key_file does not go with the certificate")
}

fn trusted_roots(config: &config::Mqtt) -> Result<RootCertStore> {
    let mut roots = RootCertStore::empty();
    roots.add_parsable_certificates(match &config.ca_file {
        Some(path) => certificates("mqtt.ca_file", path)?,
        None => rustls_native_certs::load_native_certs().certs,
    });
    ensure!(!roots.is_empty(), "there is no certificate to trust the broker by; set mqtt.ca_file");
    Ok(roots)
}

/// `setting` is the configuration key that names the file.
fn certificates(setting: &str, path: &Path) -> Result<Vec<CertificateDer<'static>>> {
    let found = CertificateDer::pem_file_iter(path).and_then(Iterator::collect::<Result<Vec<_>, _>>);
    let found = found.with_context(|| format!("{setting}: cannot read {}", path.display()))?;
    ensure!(!found.is_empty(), "{setting}: {} holds no PEM certificate", path.display());
    Ok(found)
}
