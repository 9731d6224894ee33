//! Judges a server's certificate.

use std::{
    sync::Arc,
    time::{Duration, Instant},
};

use parking_lot::Mutex;
use rustls::{
    CertificateError, DigitallySignedStruct, Error, SignatureScheme,
    client::{
        danger::{HandshakeSignatureValid, ServerCertVerified, ServerCertVerifier},
        verify_server_name,
    },
    crypto::{self, CryptoProvider},
    pki_types::{CertificateDer, ServerName, UnixTime},
    server::ParsedCertificate,
};
use rustls_platform_verifier::Verifier as PlatformVerifier;
use x509_cert::{Certificate, der::Decode, ext::pkix::SubjectAltName};

use super::ca_file::Certificates;

/// How old a reading of the system's authorities may be, to accept a certificate and to refuse one.
const OLDEST_TO_ACCEPT: Duration = Duration::from_secs(3600);
const OLDEST_TO_REFUSE: Duration = Duration::from_secs(1);

/// Leaves it to the platform, unless the person has named that very certificate.
#[derive(Debug)]
pub(super) struct Verifier {
    provider: Arc<CryptoProvider>,
    named: Vec<Certificates>,
    /// Built at the first handshake, since it reads the system's store.
    platform: Mutex<Option<(Instant, Arc<PlatformVerifier>)>>,
}

impl Verifier {
    pub fn new(provider: Arc<CryptoProvider>, named: Vec<Certificates>) -> Self {
        Self { provider, named, platform: Mutex::default() }
    }

    fn named(&self) -> impl Iterator<Item = &CertificateDer<'static>> {
        self.named.iter().flat_map(|certificates| certificates.iter())
    }

    fn platform(&self, oldest: Duration) -> Result<Arc<PlatformVerifier>, Error> {
        let mut kept = self.platform.lock();
        if let Some((_, platform)) = kept.as_ref().filter(|(read_at, _)| read_at.elapsed() < oldest) {
            return Ok(platform.clone());
        }
        let platform = PlatformVerifier::new_with_extra_roots(self.named().cloned(), self.provider.clone())?;
        Ok(kept.insert((Instant::now(), Arc::new(platform))).1.clone())
    }
}

/// `openssl req -x509` marks a certificate as an authority's, which webpki does not accept from a server.
fn check_name_and_dates(
    shown: &CertificateDer<'_>,
    host: &ServerName<'_>,
    now: UnixTime,
) -> Result<(), Error> {
    let certificate = Certificate::from_der(shown).map_err(|_| CertificateError::BadEncoding)?;
    let (fields, now) = (certificate.tbs_certificate(), Duration::from_secs(now.as_secs()));
    if now < fields.validity().not_before.to_unix_duration() {
        return Err(CertificateError::NotValidYet.into());
    }
    if now > fields.validity().not_after.to_unix_duration() {
        return Err(CertificateError::Expired.into());
    }
    // As in curl, the common name counts only where there is no list of names.
    let has_no_names = matches!(fields.get_extension::<SubjectAltName>(), Ok(None));
    let common_name = fields.subject().common_name().ok().flatten().filter(|_| has_no_names);
    if common_name.is_some_and(|name| name.value().eq_ignore_ascii_case(&host.to_str())) {
        return Ok(());
    }
    verify_server_name(&ParsedCertificate::try_from(shown)?, host)
}

impl ServerCertVerifier for Verifier {
    fn verify_server_cert(
        &self,
        end_entity: &CertificateDer<'_>,
        intermediates: &[CertificateDer<'_>],
        server_name: &ServerName<'_>,
        ocsp_response: &[u8],
        now: UnixTime,
    ) -> Result<ServerCertVerified, Error> {
        let by_platform = |oldest| {
            self.platform(oldest)?.verify_server_cert(
                end_entity,
                intermediates,
                server_name,
                ocsp_response,
                now,
            )
        };
        by_platform(OLDEST_TO_ACCEPT).or_else(|_| {
            if !self.named().any(|named| named == end_entity) {
                return by_platform(OLDEST_TO_REFUSE);
            }
            check_name_and_dates(end_entity, server_name, now).map(|()| ServerCertVerified::assertion())
        })
    }

    fn verify_tls12_signature(
        &self,
        message: &[u8],
        cert: &CertificateDer<'_>,
        signature: &DigitallySignedStruct,
    ) -> Result<HandshakeSignatureValid, Error> {
        crypto::verify_tls12_signature(
            message,
            cert,
            signature,
            &self.provider.signature_verification_algorithms,
        )
    }

    fn verify_tls13_signature(
        &self,
        message: &[u8],
        cert: &CertificateDer<'_>,
        signature: &DigitallySignedStruct,
    ) -> Result<HandshakeSignatureValid, Error> {
        crypto::verify_tls13_signature(
            message,
            cert,
            signature,
            &self.provider.signature_verification_algorithms,
        )
    }

    fn supported_verify_schemes(&self) -> Vec<SignatureScheme> {
        self.provider.signature_verification_algorithms.supported_schemes()
    }
}
