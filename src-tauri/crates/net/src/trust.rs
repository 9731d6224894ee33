//! TLS trust: the system's store, read when first needed, plus the person's CA file.

use std::{
    fs::File,
    io::Read,
    path::Path,
    sync::{Arc, OnceLock},
};

use rustls::{
    ClientConfig, DigitallySignedStruct, Error, RootCertStore, SignatureScheme,
    client::danger::{HandshakeSignatureValid, ServerCertVerified, ServerCertVerifier},
    crypto::{CryptoProvider, ring},
    pki_types::{CertificateDer, ServerName, UnixTime, pem::PemObject},
};
use rustls_platform_verifier::Verifier;

use crate::NetError;

const MAX_CA_FILE_BYTES: u64 = 16 << 20;

pub(crate) fn client_config(ca_file: Option<&Path>) -> Result<ClientConfig, NetError> {
    #[expect(deprecated, reason = "ring has no post-quantum key exchange, but builds without cmake or NASM")]
    let provider = Arc::new(ring::default_provider());
    // Fails only if a provider is installed already, which serves as well.
    let _ = CryptoProvider::clone(&provider).install_default();
    let extra_roots = match ca_file.filter(|path| !path.as_os_str().is_empty()) {
        Some(path) => read_roots(path).map_err(|problem| NetError::CaFile { path: path.into(), problem })?,
        None => Vec::new(),
    };
    let verifier = LazyVerifier { provider: provider.clone(), extra_roots, system: OnceLock::new() };
    let mut config = ClientConfig::builder_with_provider(provider)
        .with_safe_default_protocol_versions()
        .map_err(|error| NetError::Setup(error.to_string()))?
        .dangerous()
        .with_custom_certificate_verifier(Arc::new(verifier))
        .with_no_client_auth();
    config.alpn_protocols = vec![b"h2".to_vec(), b"http/1.1".to_vec()];
    Ok(config)
}

fn read_roots(path: &Path) -> Result<Vec<CertificateDer<'static>>, String> {
    let unreadable = |error| format!("cannot be read: {error}");
    if !path.metadata().map_err(unreadable)?.is_file() {
        return Err("is not a file".into());
    }
    let mut bytes = Vec::new();
    File::open(path)
        .and_then(|file| file.take(MAX_CA_FILE_BYTES).read_to_end(&mut bytes))
        .map_err(unreadable)?;
    // PEM is ASCII, so dropping all other bytes undoes a BOM and UTF-16 alike.
    let ascii: Vec<u8> = bytes.iter().copied().filter(|byte| (1..0x80).contains(byte)).collect();
    let mut roots: Vec<_> = CertificateDer::pem_slice_iter(&ascii).flatten().collect();
    if roots.is_empty() {
        roots.push(bytes.into());
    }
    roots.retain(|root| RootCertStore::empty().add(root.clone()).is_ok());
    if roots.is_empty() { Err("holds no certificate".into()) } else { Ok(roots) }
}

/// Leaves every decision to the platform's verifier, and only delays building it.
#[derive(Debug)]
struct LazyVerifier {
    provider: Arc<CryptoProvider>,
    extra_roots: Vec<CertificateDer<'static>>,
    system: OnceLock<Verifier>,
}

impl LazyVerifier {
    fn system(&self) -> Result<&Verifier, Error> {
        if let Some(verifier) = self.system.get() {
            return Ok(verifier);
        }
        let verifier = Verifier::new_with_extra_roots(self.extra_roots.clone(), self.provider.clone())?;
        Ok(self.system.get_or_init(|| verifier))
    }
}

impl ServerCertVerifier for LazyVerifier {
    fn verify_server_cert(
        &self,
        end_entity: &CertificateDer<'_>,
        intermediates: &[CertificateDer<'_>],
        server_name: &ServerName<'_>,
        ocsp_response: &[u8],
        now: UnixTime,
    ) -> Result<ServerCertVerified, Error> {
        self.system()?.verify_server_cert(end_entity, intermediates, server_name, ocsp_response, now)
    }

    fn verify_tls12_signature(
        &self,
        message: &[u8],
        cert: &CertificateDer<'_>,
        signature: &DigitallySignedStruct,
    ) -> Result<HandshakeSignatureValid, Error> {
        self.system()?.verify_tls12_signature(message, cert, signature)
    }

    fn verify_tls13_signature(
        &self,
        message: &[u8],
        cert: &CertificateDer<'_>,
        signature: &DigitallySignedStruct,
    ) -> Result<HandshakeSignatureValid, Error> {
        self.system()?.verify_tls13_signature(message, cert, signature)
    }

    fn supported_verify_schemes(&self) -> Vec<SignatureScheme> {
        self.provider.signature_verification_algorithms.supported_schemes()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_file_without_certificates_is_refused_by_name() {
        let folder = tempfile::tempdir().unwrap();
        let path = folder.path().join("ca.pem");
        let problem = |path: &Path| client_config(Some(path)).unwrap_err().to_string();
        assert!(problem(&path).contains("ca.pem cannot be read"));
        assert!(problem(folder.path()).contains("is not a file"));
        std::fs::write(&path, "-----BEGIN CERTIFICATE-----\nAAAA\n-----END CERTIFICATE-----\n").unwrap();
        assert!(problem(&path).contains("ca.pem holds no certificate"));
    }
}
