//! Whom TLS trusts: the system's authorities and the person's CA files, as they are now.

mod ca_file;
mod verifier;

use std::{
    sync::Arc,
    time::{Duration, Instant},
};

use parking_lot::Mutex;
use rustls::{
    ClientConfig,
    crypto::{CryptoProvider, ring},
};

use self::{ca_file::CaFile, verifier::Verifier};
use crate::settings::{NetError, NetSettings, Source, Variables};

/// What curl, Python and Node trust in the person's terminal.
const VARIABLES: [&str; 4] = ["SSL_CERT_FILE", "CURL_CA_BUNDLE", "REQUESTS_CA_BUNDLE", "NODE_EXTRA_CA_CERTS"];
/// The files are looked at before a request, but not more often than this.
const LOOK_INTERVAL: Duration = Duration::from_secs(1);

pub(crate) struct Trust(Mutex<TrustState>);

struct TrustState {
    files: Vec<CaFile>,
    looked_at: Instant,
    config: Arc<ClientConfig>,
}

impl Trust {
    pub fn new(settings: &NetSettings, variables: &Variables) -> Result<Self, NetError> {
        let own = settings.ca_file.clone().filter(|path| !path.as_os_str().is_empty());
        let named = VARIABLES.into_iter().filter_map(|name| variables.get(name));
        let paths = named.map(|(from, path)| (from, path.into()));
        let paths = own.map(|path| (Source::Setting("ca_file"), path)).into_iter().chain(paths);
        let files: Vec<_> = paths.map(|(from, path)| CaFile::new(path, from)).collect();
        Ok(Self(Mutex::new(TrustState { config: config(&files)?, files, looked_at: Instant::now() })))
    }

    /// Another one once a file has changed, so that no TLS session is resumed on the old one's word.
    pub fn current(&self) -> Arc<ClientConfig> {
        let mut state = self.0.lock();
        if state.looked_at.elapsed() >= LOOK_INTERVAL {
            state.look();
        }
        state.config.clone()
    }

    pub fn problems(&self) -> Vec<NetError> {
        let mut state = self.0.lock();
        state.look();
        state.files.iter().filter_map(|file| file.problem.clone()).collect()
    }
}

impl TrustState {
    fn look(&mut self) {
        self.looked_at = Instant::now();
        let changes =
            self.files.iter_mut().map(CaFile::read_again).filter(|&has_changed| has_changed).count();
        if changes > 0
            && let Ok(config) = config(&self.files)
        {
            self.config = config;
        }
    }
}

fn config(files: &[CaFile]) -> Result<Arc<ClientConfig>, NetError> {
    #[expect(deprecated, reason = "ring has no post-quantum key exchange, but builds without cmake or NASM")]
    let provider = Arc::new(ring::default_provider());
    // Fails only if a provider is installed already, which serves as well.
    let _ = CryptoProvider::clone(&provider).install_default();
    let named = files.iter().map(|file| file.certificates.clone()).collect();
    let mut config = ClientConfig::builder_with_provider(provider.clone())
        .with_safe_default_protocol_versions()
        .map_err(|error| NetError::Setup(error.to_string()))?
        .dangerous()
        .with_custom_certificate_verifier(Arc::new(Verifier::new(provider, named)))
        .with_no_client_auth();
    config.alpn_protocols = vec![b"http/1.1".to_vec()];
    Ok(Arc::new(config))
}
