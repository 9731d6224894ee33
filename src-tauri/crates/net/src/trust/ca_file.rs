//! A file of certificates, which may be replaced at any time.

use std::{
    fs::{File, Metadata},
    io::{self, Read},
    path::PathBuf,
    sync::Arc,
    time::SystemTime,
};

use rustls::{
    RootCertStore,
    pki_types::{CertificateDer, pem::PemObject},
};

use crate::settings::{NetError, Source};

const MAX_BYTES: u64 = 16 << 20;

pub(super) type Certificates = Arc<[CertificateDer<'static>]>;

pub(super) struct CaFile {
    path: PathBuf,
    from: Source,
    /// Its size, and when it was made and changed, at the last good reading.
    stamp: Option<(u64, [Option<SystemTime>; 2])>,
    /// The last good ones. They stay while the file is missing or half written.
    pub certificates: Certificates,
    pub problem: Option<NetError>,
}

impl CaFile {
    pub fn new(path: PathBuf, from: Source) -> Self {
        let mut file = Self { path, from, stamp: None, certificates: Arc::default(), problem: None };
        file.read_again();
        file
    }

    /// Returns whether it holds other certificates than before.
    pub fn read_again(&mut self) -> bool {
        let metadata = self.path.metadata();
        let stamp =
            metadata.as_ref().ok().map(|file| (file.len(), [file.created().ok(), file.modified().ok()]));
        if stamp.is_some() && stamp == self.stamp {
            return false;
        }
        match self.read(metadata) {
            Ok(certificates) => {
                (self.stamp, self.problem) = (stamp, None);
                *std::mem::replace(&mut self.certificates, certificates) != *self.certificates
            }
            Err(problem) => {
                self.stamp = None;
                self.problem = Some(NetError::CaFile { from: self.from, path: self.path.clone(), problem });
                false
            }
        }
    }

    fn read(&self, metadata: io::Result<Metadata>) -> Result<Certificates, String> {
        let unreadable = |error| format!("cannot be read: {error}");
        if !metadata.map_err(unreadable)?.is_file() {
            return Err("is not a file".into());
        }
        let mut bytes = Vec::new();
        File::open(&self.path)
            .and_then(|file| file.take(MAX_BYTES).read_to_end(&mut bytes))
            .map_err(unreadable)?;
        // PEM is ASCII, so dropping all other bytes undoes a BOM and UTF-16 alike.
        let ascii: Vec<u8> = bytes.iter().copied().filter(|byte| (1..0x80).contains(byte)).collect();
        let mut found: Vec<_> = CertificateDer::pem_slice_iter(&ascii).flatten().collect();
        if found.is_empty() {
            found.push(bytes.into());
        }
        found.retain(|certificate| RootCertStore::empty().add(certificate.clone()).is_ok());
        if found.is_empty() { Err("holds no certificate".into()) } else { Ok(found.into()) }
    }
}

#[cfg(test)]
mod tests {
    use std::path::Path;

    use super::*;

    #[test]
    fn a_file_without_certificates_is_refused_by_name() {
        let folder = tempfile::tempdir().unwrap();
        let path = folder.path().join("ca.pem");
        let problem =
            |path: &Path| CaFile::new(path.into(), Source::Setting("ca_file")).problem.unwrap().to_string();
        assert!(problem(&path).contains("ca.pem in the ca_file setting cannot be read"));
        assert!(problem(folder.path()).contains("is not a file"));
        std::fs::write(&path, "-----BEGIN CERTIFICATE-----\nAAAA\n-----END CERTIFICATE-----\n").unwrap();
        assert!(problem(&path).contains("holds no certificate"));
    }
}
