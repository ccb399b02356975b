//! Whose certificates are trusted: the authorities built in, and the system's.
//!
//! `ureq` takes one set or the other, so a certificate that fails with one is tried with the other.

use std::sync::{Arc, OnceLock};

use ureq::tls::{Certificate, RootCerts, TlsConfig, TlsProvider};

#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub enum Roots {
    /// Mozilla's.
    #[default]
    BuiltIn,
    /// Those in `SSL_CERT_FILE` and `SSL_CERT_DIR`, or else in the system's store.
    System,
}

impl Roots {
    pub fn other(self) -> Self {
        if self == Self::BuiltIn { Self::System } else { Self::BuiltIn }
    }

    pub fn tls_config(self) -> TlsConfig {
        static OF_SYSTEM: OnceLock<RootCerts> = OnceLock::new();
        let load = || {
            let found = rustls_native_certs::load_native_certs().certs;
            found.iter().map(|der| Certificate::from_der(der).to_owned()).into()
        };
        let roots = match self {
            Self::BuiltIn => RootCerts::WebPki,
            Self::System => OF_SYSTEM.get_or_init(load).clone(),
        };
        #[allow(deprecated, reason = "the provider that replaces it needs CMake to build")]
        let crypto = Arc::new(rustls::crypto::ring::default_provider());
        TlsConfig::builder()
            .provider(TlsProvider::Rustls)
            .unversioned_rustls_crypto_provider(crypto)
            .root_certs(roots)
            .build()
    }
}

/// What is wrong with the server's certificate, if that is why a request failed.
pub fn certificate_fault(error: &ureq::Error) -> Option<String> {
    let cause = match error {
        ureq::Error::Rustls(cause) => cause,
        ureq::Error::Io(cause) => cause.get_ref()?.downcast_ref()?,
        _ => return None,
    };
    match cause {
        rustls::Error::InvalidCertificate(fault) => Some(fault.to_string()),
        _ => None,
    }
}
